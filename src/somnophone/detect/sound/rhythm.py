"""Whether the sound comes and goes like breathing, and at what period.

Inhalation and exhalation are often equally loud but seldom of one colour and length. So the
period is that at which the whole spectrum repeats, not the loudness alone.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from somnophone import spans
from somnophone.detect.sound.envelope import Envelope
from somnophone.detect.sound.listening import FRAMES_PER_LEVEL, LEVEL_RATE_HZ
from somnophone.night import Samples

WINDOW_S = 60.0
HOP_S = 20.0
SHORTEST_WINDOW_S = 15.0
BRIDGED_GAP_S = 2.0
PERIOD_RANGE_S = (1.7, 10.5)
LAG_RATE_HZ = FRAMES_PER_LEVEL * LEVEL_RATE_HZ
LEAST_SOUNDING_SHARE = 0.03
BOUT_GAP_S = 9.0
TREND_S = 4.0
EVENING_OUT_S = 5.0
# A fraction of the period is the period if the sound differs from itself hardly more at that lag.
FRACTION_TOLERANCE = 1.07
# Clocks and machines repeat this fast, as well as at every multiple.
TICK_RANGE_S = (0.4, 1.05)
TICK_SHARE = 0.8
# Sounds are taken to alternate if this share resemble the next but one more than the next.
ALTERNATING_SHARE = 0.8
FEWEST_ALTERNATING = 7
# Clockwork and looped sound repeat down to their grain; the noise of a breath never does.
EXACT_REPEAT = 0.35
GRAIN_FRAMES = 9
# Swells this deep and this free of clicks count as breaths however exactly they repeat.
DEEP_SWELL_DB = 8.0
SMOOTH_SWELL_DB = 4.5
NEIGHBOURS = 5

Floats = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True, eq=False)
class Rhythm:
    """At each value of the envelope: the period, and the autocorrelation at that period."""

    period_s: Floats
    strength: Floats


def find_rhythm(envelope: Envelope, clicks_db: Samples) -> Rhythm:
    period_s = np.full(len(envelope.live), np.mean(PERIOD_RANGE_S))
    strength = np.zeros(len(envelope.live))
    heard = spans.union(spans.from_mask(envelope.live, LEVEL_RATE_HZ), bridge_s=BRIDGED_GAP_S)
    for start_s, end_s in heard:
        if end_s - start_s < SHORTEST_WINDOW_S:
            continue
        first, last = round(start_s * LEVEL_RATE_HZ), round(end_s * LEVEL_RATE_HZ)
        length = min(round(WINDOW_S * LEVEL_RATE_HZ), last - first)
        count = round((last - first - length) / (HOP_S * LEVEL_RATE_HZ)) + 1
        starts = np.linspace(first, last - length, count).astype(np.intp)
        found = np.array(
            [_window(envelope, clicks_db, slice(start, start + length)) for start in starts]
        )
        # Chance makes a rhythm now and then, but not minute after minute.
        found = ndimage.median_filter(found, size=(min(NEIGHBOURS, count), 1), mode="mirror")
        at, centres = np.arange(first, last), starts + length / 2
        period_s[first:last] = np.interp(at, centres, found[:, 0])
        strength[first:last] = np.interp(at, centres, found[:, 1])
    return Rhythm(period_s=period_s, strength=strength)


def _window(envelope: Envelope, clicks_db: Samples, window: slice) -> tuple[float, float]:
    """The period and its strength."""
    none = float(np.mean(PERIOD_RANGE_S)), 0.0
    sounding = envelope.excess_db[window] > envelope.noise_db
    if sounding.mean() < LEAST_SOUNDING_SHARE:
        return none
    # Pauses are left out: bouts of breaths between apneas are as rhythmic as any.
    in_bout = ndimage.grey_closing(sounding, round(BOUT_GAP_S * LEVEL_RATE_HZ))
    changes = _changes(envelope.parts_db[window].astype(np.float64), in_bout)
    biased = _autocorrelation(changes, upsampling=FRAMES_PER_LEVEL)
    duration_s = (window.stop - window.start) / LEVEL_RATE_HZ
    lag = _highest_peak(biased, PERIOD_RANGE_S[0], min(PERIOD_RANGE_S[1], duration_s / 3))
    if lag is None:
        return none
    lag = _shortest_repeat(biased, lag, duration_s)
    tick = _highest_peak(biased, *TICK_RANGE_S)
    if tick is not None and biased[tick] > TICK_SHARE * biased[lag]:
        return none
    # A slow swell correlates at every lag; a rhythm also dips in between.
    period_s, strength = lag / LAG_RATE_HZ, float(biased[lag] - max(biased[:lag].min(), 0))
    if _is_mechanical(envelope.excess_db[window], clicks_db, window, lag):
        strength = 0.0
    if 2 * period_s <= PERIOD_RANGE_S[1] and _alternates(envelope, window, period_s):
        period_s *= 2
    return period_s, strength


def _is_mechanical(excess_db: Floats, clicks_db: Samples, window: slice, lag: int) -> bool:
    clicks_db = clicks_db[window.start * FRAMES_PER_LEVEL : window.stop * FRAMES_PER_LEVEL]
    depth_db = np.percentile(excess_db, 90)
    loud = np.repeat(excess_db > depth_db / 2, FRAMES_PER_LEVEL)
    if depth_db >= DEEP_SWELL_DB and clicks_db[loud].mean() < SMOOTH_SWELL_DB:
        return False
    grain = (clicks_db - ndimage.uniform_filter1d(clicks_db, GRAIN_FRAMES)).astype(np.float64)
    repeats = _autocorrelation(grain[:, None], upsampling=1)
    once, *later = (
        repeats[n * (lag - 1) - 1 : n * (lag + 1) + 2].max(initial=0) for n in (1, 2, 3)
    )
    # A clock beside a breathing sleeper repeats at every second, so some multiple would fit.
    ticking = repeats[round(TICK_RANGE_S[0] * LAG_RATE_HZ) : round(TICK_RANGE_S[1] * LAG_RATE_HZ)]
    return bool(max(once, max(later) - ticking.max()) > EXACT_REPEAT)


def _alternates(envelope: Envelope, window: slice, spacing_s: float) -> bool:
    """Whether sounds at this spacing are of two kinds in turn: inhalations and exhalations."""
    excess_db = ndimage.uniform_filter1d(envelope.excess_db[window], LEVEL_RATE_HZ // 2)
    highest_db = ndimage.maximum_filter1d(excess_db, round(1.2 * spacing_s * LEVEL_RATE_HZ))
    peaks = np.flatnonzero((excess_db == highest_db) & (excess_db > envelope.noise_db))
    spectra = ndimage.uniform_filter1d(envelope.parts_db[window], LEVEL_RATE_HZ // 2, axis=0)[peaks]
    in_turn = peaks[2:] - peaks[:-2] < 2.5 * spacing_s * LEVEL_RATE_HZ
    if in_turn.sum() < FEWEST_ALTERNATING:
        return False

    def unlikeness(differences_db: Samples) -> Floats:
        return np.asarray(differences_db.mean(axis=1) ** 2 + 0.3 * differences_db.var(axis=1))

    to_next, to_next_but_one = (
        unlikeness(np.diff(spectra, axis=0)),
        unlikeness(spectra[2:] - spectra[:-2]),
    )
    alternating = (to_next[1:] + to_next[:-1]) / 2 > 1.5 * to_next_but_one
    return bool(alternating[in_turn].mean() >= ALTERNATING_SHARE)


def _changes(parts_db: Floats, in_bout: NDArray[np.bool_]) -> Floats:
    """The changes of the spectrum, with those of colour raised towards those of loudness."""
    weight = in_bout[:, None].astype(np.float64)
    trend_db, trend_weight = (
        ndimage.gaussian_filter1d(values, TREND_S * LEVEL_RATE_HZ, axis=0, truncate=2.5)
        for values in (parts_db * weight, weight)
    )
    changes = weight * (parts_db - trend_db / (trend_weight + 1e-9))
    variances, directions = np.linalg.eigh(changes.T @ changes)
    changes = changes @ directions / (variances + 0.02 * variances.max() + 1e-9) ** 0.3
    # One loud noise must not outweigh a minute of quiet breaths.
    power = ndimage.uniform_filter1d((changes**2).sum(axis=1), round(EVENING_OUT_S * LEVEL_RATE_HZ))
    return np.asarray(changes / np.sqrt(power + 0.2 * power.mean() + 1e-12)[:, None])


def _autocorrelation(changes: Floats, *, upsampling: int) -> Floats:
    size = 2 * fft.next_fast_len(len(changes), real=True)
    power = (np.abs(fft.rfft(changes, size, axis=0)) ** 2).sum(axis=1)
    lags = fft.irfft(power, size * upsampling)
    return np.asarray(lags[: len(lags) // 2] / max(lags[0], 1e-12))


def _highest_peak(correlation: Floats, shortest_s: float, longest_s: float) -> int | None:
    lags = np.arange(math.ceil(shortest_s * LAG_RATE_HZ), math.floor(longest_s * LAG_RATE_HZ) + 1)
    heights = correlation[lags]
    peaks = lags[(heights > correlation[lags - 1]) & (heights >= correlation[lags + 1])]
    return int(peaks[correlation[peaks].argmax()]) if len(peaks) else None


def _shortest_repeat(biased: Floats, lag: int, duration_s: float) -> int:
    def mismatch(at: int) -> float:
        return float(1.02 - biased[at] / (1 - at / LAG_RATE_HZ / duration_s))

    for divisor in (4, 3, 2):
        fraction_s = lag / LAG_RATE_HZ / divisor
        if fraction_s >= PERIOD_RANGE_S[0]:
            shorter = _highest_peak(biased, 0.9 * fraction_s, 1.1 * fraction_s)
            if shorter is not None and mismatch(shorter) <= FRACTION_TOLERANCE * mismatch(lag):
                return shorter
    return lag
