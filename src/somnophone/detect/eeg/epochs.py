"""A channel's band powers per epoch, and the epochs in which its electrodes worked."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from somnophone.detect.eeg.band_powers import BANDS_HZ, BETA, DELTA, SIGMA, THETA, log_band_powers
from somnophone.detect.eeg.windows import EPOCH_S, Floats, Mask, cut
from somnophone.night import Channel, Samples
from somnophone.spans import runs

# Theta changes least with the stage: within a factor of ten either way in 99 % of epochs.
_FLAT_POWER_RATIO = 50
_FADED_POWER_RATIO = 15
_FLOATING_POWER_RATIO = 100
_FLOATING_EPOCHS = 20
_LONGEST_MOVEMENT_EPOCHS = 4
_JOLT_RATIO = 2
# The standard deviation from epoch to epoch that chance alone gives each log band power.
_CHANCE_SPREAD = np.array([0.16, 0.12, 0.12, 0.12, 0.075])
# How long a stretch must be steady, and how short a whole recording may be in its place.
_HISS_EPOCHS = (10, 4)
_NOISE_EPOCHS = (120, 40)
_LOG_WIDTHS = np.log(np.ptp(BANDS_HZ, axis=1))


@dataclass(frozen=True, kw_only=True, eq=False)
class Epochs:
    """What was measured in each 30 s epoch.

    Attributes:
        powers: Log band powers, NaN where there is nothing to measure.
        overloaded: A movement blocked the amplifier: no measure, but no fault either.
    """

    powers: Floats
    overloaded: Mask

    @property
    def valid(self) -> Mask:
        return np.asarray(np.isfinite(self.powers[:, 0]) | self.overloaded)


def measure_epochs(channel: Channel, count: int) -> Epochs:
    batches = [
        (log_band_powers(rows, channel.rate_hz), *_extremes(rows))
        for rows in cut(channel, EPOCH_S, count)
    ]
    powers, lowest, highest, pinned = map(np.concatenate, zip(*batches, strict=True))
    floor, ceiling = np.fmin.reduce(lowest), np.fmax.reduce(highest)
    railed = pinned & ((lowest == floor) | (highest == ceiling)) & (ceiling > floor)
    powers[railed] = np.nan
    powers[detached(powers)] = np.nan
    measured, swing = np.isfinite(powers[:, 0]), highest - lowest
    usual_swing = np.median(swing[measured]) if measured.any() else np.inf
    jolted = railed | (swing > _JOLT_RATIO * usual_swing)
    return Epochs(powers=powers, overloaded=_brief_losses(measured, jolted))


def _extremes(rows: Samples) -> tuple[Samples, Samples, Mask]:
    """Each row's lowest and highest value, and whether it spends most of its time at them."""
    lowest, highest = np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1)
    at_either = (rows == lowest[:, None]) | (rows == highest[:, None])
    return lowest, highest, np.count_nonzero(at_either, axis=1) > rows.shape[1] / 2


def _brief_losses(measured: Mask, jolted: Mask) -> Mask:
    """The short losses of signal that hold a jolt and have signal beside them."""
    brief = np.zeros_like(measured)
    for start, end in zip(*runs(~measured), strict=True):
        if end - start <= min(_LONGEST_MOVEMENT_EPOCHS, len(measured) - 1):
            brief[start:end] = jolted[start:end].any()
    return brief


def detached(powers: Floats) -> Mask:
    """Epochs of an amplifier's noise, or far quieter or lastingly far louder than the brain."""
    density = powers - _LOG_WIDTHS
    off = _noise(density)
    # The yardstick comes from epochs with the brain's falling spectrum, however few they are.
    brain = ~off & (density[:, DELTA] - density[:, SIGMA] > 2)
    if brain.any():
        level = powers[:, THETA] - np.median(powers[brain, THETA])
        for start, end in zip(*runs(level < -np.log(_FADED_POWER_RATIO)), strict=True):
            off[start:end] |= level[start:end].min() < -np.log(_FLAT_POWER_RATIO)
        for start, end in zip(*runs(level > np.log(_FLOATING_POWER_RATIO)), strict=True):
            off[start:end] |= end - start >= _FLOATING_EPOCHS
    return off


def _noise(density: Floats) -> Mask:
    """Stretches that vary by chance alone: minutes if white, an hour if of any even slope.

    Beta has no say in the shape, since filters and low sampling rates cut into it.
    """
    noise = np.zeros(len(density), np.bool_)
    for stretch, mean in _steady(density, *_HISS_EPOCHS, tolerance=1.6):
        noise[stretch] |= np.ptp(mean[:BETA]) < 0.45
    for stretch, mean in _steady(density, *_NOISE_EPOCHS, tolerance=1.25):
        noise[stretch] |= _is_power_law(mean)
    return noise


def _steady(
    density: Floats, epochs: int, fewest: int, *, tolerance: float
) -> list[tuple[slice, Floats]]:
    """Each steady stretch of this many epochs, with its mean spectrum."""
    if (epochs := min(epochs, len(density))) < fewest:
        return []
    stretches = sliding_window_view(density, epochs, axis=0)
    steady = (stretches.std(axis=2) < tolerance * _CHANCE_SPREAD).all(axis=1)
    return [(slice(n, n + epochs), stretches[n].mean(axis=1)) for n in np.flatnonzero(steady)]


def _is_power_law(density: Floats) -> bool:
    """Whether alpha lies on the line from theta to sigma, on logarithmic axes."""
    centres = np.log(BANDS_HZ[THETA:BETA]).mean(axis=1)
    theta, alpha, sigma = density[THETA:BETA]
    return bool(abs(alpha - np.interp(centres[1], centres[::2], (theta, sigma))) < 0.1)
