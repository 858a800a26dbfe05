"""When a respiration sensor works, and when the sleeper moves."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from somnophone.detect.breathing.breaths import CYCLE_RANGE_S, LONGEST_PAUSE_S
from somnophone.detect.breathing.response import LAG_RANGE_S
from somnophone.detect.breathing.signals import (
    GRID_HZ,
    WAVE_HZ,
    Floats,
    Mask,
    lasting,
    running_quantiles,
    stretches,
    ticks,
    widened,
)
from somnophone.night import Channel

_PER_TICK = WAVE_HZ // GRID_HZ
_RHYTHM_WINDOW_S, _RHYTHM_STEP_S = 60, 15
# The autocorrelation of noise a breath later stays under this; quiet sleep reaches 0.8.
_RHYTHMIC = 0.4
_WEAK_SHARE = 0.1
_NOISE_POWER_SHARE = 0.4
_STEADY_SPREAD = 2.2
_SHORTEST_FROZEN_S = 8.0
# Nobody stops breathing for this long without a fall of SpO2.
_LONGEST_HARMLESS_PAUSE_S = 45.0
_LONGEST_UNCONFIRMED_PAUSE_S = 120.0
_SHORTEST_CONTACT_S = 20.0
_MOVEMENT_FACTOR = 3.0


def without_breathing(wave: Floats, noise: Floats, excursions: Floats, known: Mask) -> Mask:
    """Where the signal is only noise, or has been faint for longer than an apnea lasts."""
    irregular = _rhythm(wave) < _RHYTHMIC
    hissing = _power(noise) > _NOISE_POWER_SHARE * _power(wave)
    live = known & ~irregular
    usual = np.percentile(excursions[live], 75) if live.any() else np.percentile(excursions, 90)
    faint = excursions <= _WEAK_SHARE * usual
    dead = lasting(irregular & (faint | hissing), LONGEST_PAUSE_S)
    # Runs of apneas have no rhythm either, but unlike noise they wax and wane.
    low, high = running_quantiles(excursions, (0.1, 0.9), before_s=60, after_s=60, step_s=15)
    dead |= lasting(irregular & (high <= _STEADY_SPREAD * low), 2 * LONGEST_PAUSE_S)
    dead |= lasting(irregular & hissing & ~faint, _LONGEST_HARMLESS_PAUSE_S)
    # The windows blur the edges of such a stretch.
    spread: Mask = ndimage.binary_propagation(dead, mask=dead | faint | hissing)
    return spread


def _power(wave: Floats) -> Floats:
    return ndimage.uniform_filter1d(wave**2, 10 * WAVE_HZ)[::_PER_TICK]


def _rhythm(wave: Floats) -> Floats:
    """The autocorrelation one breath later, as a median over 2 min."""
    coarse = wave[::_PER_TICK]
    size, step, longest = ticks(_RHYTHM_WINDOW_S), ticks(_RHYTHM_STEP_S), ticks(CYCLE_RANGE_S[1])
    windows = sliding_window_view(np.pad(coarse, size // 2), size)[::step]
    lagged = fft.irfft(np.abs(fft.rfft(windows, size + longest)) ** 2)[:, :longest]
    peak = np.where(np.minimum.accumulate(lagged, axis=1) < 0, lagged, 0).max(axis=1)
    rhythm = np.divide(peak, lagged[:, 0], out=np.zeros(len(peak)), where=lagged[:, 0] > 0)
    smooth = ndimage.median_filter(rhythm, 9, mode="reflect")
    return np.interp(np.arange(len(coarse)), np.arange(len(smooth)) * step, smooth)


def frozen(channel: Channel, length: int) -> Mask:
    """Where the samples do not change at all."""
    samples = channel.samples
    edges = (np.arange(length + 1) * channel.rate_hz / GRID_HZ).astype(np.intp)
    edges = np.minimum(edges, len(samples) - 1)
    changed = np.logical_or.reduceat(np.append(samples[1:] != samples[:-1], False), edges)
    return lasting(~changed[:-1], _SHORTEST_FROZEN_S)


def dropouts(channel: Channel, still: Mask, noise_share: float, spo2: Floats) -> Mask:
    """The frozen stretches that are a fault and not a pause in breathing.

    A live sensor always shows its noise, unless it is stored too coarsely to have any.
    """
    faulty = np.zeros_like(still)
    if not still.any():
        return faulty
    samples = channel.samples
    levels = np.unique(samples[np.isfinite(samples)][:: 1 + len(samples) // 100_000])
    noisy = noise_share > 0.001 and len(levels) > 256
    for start, end in stretches(still):
        held = samples[min(len(samples) - 1, int((start + end) / 2 * channel.rate_hz / GRID_HZ))]
        fall = _spo2_fall(spo2, start, end)
        at_rail = len(levels) < 2 or not levels[0] < held < levels[-1]
        with_oximeter = np.isfinite(spo2).any() and np.isnan(spo2[start:end]).mean() > 0.5
        too_long = end - start > ticks(LONGEST_PAUSE_S)
        faulty[start:end] = too_long or ((at_rail or noisy or with_oximeter) and (fall or 0) < 3)
    return faulty


def implausible_pauses(paused: Mask, spo2: Floats) -> Mask:
    """Pauses too long to have left SpO2 as it was, or to be believed without it."""
    faulty = np.zeros_like(paused)
    for start, end in stretches(paused, at_least_s=_LONGEST_HARMLESS_PAUSE_S):
        fall = _spo2_fall(spo2, start, end)
        unconfirmed = end - start > ticks(_LONGEST_UNCONFIRMED_PAUSE_S)
        faulty[start:end] = unconfirmed if fall is None else fall < 3
    return faulty


def _spo2_fall(spo2: Floats, start: int, end: int) -> float | None:
    readings = spo2[start : end + ticks(LAG_RANGE_S[1])]
    if np.isnan(readings).mean() > 0.5:
        return None
    return float(np.nanmax(np.fmax.accumulate(readings) - readings))


def in_contact(dead: Mask) -> Mask:
    """The rest of the night, without the jolts of a sensor that hangs loose."""
    return lasting(~dead, _SHORTEST_CONTACT_S)


def movement(excursions: Floats, valid: Mask) -> Mask:
    """Where a belt swings several times as far as the larger breaths around."""
    known = np.where(valid, excursions, np.nan)
    (large,) = running_quantiles(known, (0.75,), before_s=300, after_s=300, step_s=30)
    return widened(known > _MOVEMENT_FACTOR * large, 1)
