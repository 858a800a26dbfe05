"""Resampling, filters and windows, without the import time of scipy.signal."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from somnophone.night import Samples
from somnophone.spans import runs

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

WAVE_HZ = 8
# The rate of all that changes breath by breath: excursion, validity, SpO2.
GRID_HZ = 2
_FILTER_PADDING_S = 60


def ticks(seconds: float) -> int:
    """A time or a length in steps of the grid."""
    return round(seconds * GRID_HZ)


def resample(samples: Samples, rate_hz: float, *, to_hz: int, length: int) -> Floats:
    """The signal at exactly `i / to_hz` seconds, so that no rate drifts. Gaps stay NaN."""
    group = max(1, int(rate_hz // (4 * to_hz)))
    whole = samples[: len(samples) // group * group].reshape(-1, group)
    with np.errstate(invalid="ignore"):
        coarse = whole.mean(axis=1, dtype=np.float64)
    known = np.isfinite(coarse)
    if known.sum() < 2:
        return np.full(length, np.nan)
    filled = fill_gaps(coarse)
    filled -= np.median(filled[:: 1 + len(filled) // 10_000])
    position = (np.arange(length) * rate_hz / to_hz - (group - 1) / 2) / group
    if rate_hz <= to_hz:
        result = ndimage.map_coordinates(filled, [position], order=3, mode="nearest")
    else:
        width = rate_hz / group / to_hz
        area, edges = np.append(0.0, np.cumsum(filled)), np.arange(len(filled) + 1) - 0.5
        bounds = np.append(position[:1] - width / 2, position + width / 2)
        result = np.diff(np.interp(bounds, edges, area)) / width
    nearest = np.clip(np.rint(position).astype(np.intp), 0, len(known) - 1)
    return np.where(known[nearest] & (position <= len(known)), result, np.nan)


def fill_gaps(values: Floats) -> Floats:
    """Draw a straight line through each gap; zeros if nothing is known."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) == len(values):
        return values
    if not len(known):
        return np.zeros(len(values))
    return np.interp(np.arange(len(values)), known, values[known])


def band_pass(values: Floats, rate_hz: float, *bands_hz: tuple[float, float]) -> list[Floats]:
    """The signal in each band: second-order Butterworth edges, run both ways so as not to lag."""
    padding = round(_FILTER_PADDING_S * rate_hz)
    padded = np.pad(values, padding, mode="reflect")
    size = fft.next_fast_len(len(padded), real=True)
    spectrum, power = fft.rfft(padded, size), np.square(np.square(fft.rfftfreq(size, 1 / rate_hz)))
    gains = (power / (power + low**4) * high**4 / (power + high**4) for low, high in bands_hz)
    return [fft.irfft(spectrum * gain, size)[padding : padding + len(values)] for gain in gains]


def highest_ahead(values: Floats, length: int) -> Floats:
    """The highest of the `length` values that start at each."""
    return ndimage.maximum_filter1d(values, length, origin=-(length // 2), mode="nearest")


def running_quantiles(
    values: Floats, shares: tuple[float, ...], *, before_s: float, after_s: float, step_s: float
) -> list[Floats]:
    """Quantiles of the known values around each grid point; NaN where there is none."""
    before, after, step = ticks(before_s), ticks(after_s), ticks(step_s)
    padded = np.pad(values, (before, after), constant_values=np.nan)
    windows = np.sort(sliding_window_view(padded, before + after + 1)[::step, ::GRID_HZ])
    last = np.maximum(np.isfinite(windows).sum(axis=1) - 1, 0)
    rows, grid = np.arange(len(windows)), np.arange(len(values))
    return [
        np.interp(grid, rows * step, windows[rows, np.rint(last * share).astype(np.intp)])
        for share in shares
    ]


def stretches(mask: Mask, *, at_least_s: float = 0.0) -> list[tuple[int, int]]:
    """Start and end on the grid of each run of true values."""
    starts, ends = runs(mask)
    long = ends - starts >= math.ceil(at_least_s * GRID_HZ)
    return list(zip(starts[long].tolist(), ends[long].tolist(), strict=True))


def lasting(mask: Mask, at_least_s: float) -> Mask:
    """The mask without its shorter runs."""
    kept = np.zeros_like(mask)
    for start, end in stretches(mask, at_least_s=at_least_s):
        kept[start:end] = True
    return kept


def widened(mask: Mask, by_s: float) -> Mask:
    return ndimage.maximum_filter1d(mask, 2 * ticks(by_s) + 1)


def leading(mask: Mask) -> int:
    """The number of true values before the first false one."""
    return len(mask) if mask.all() else int(mask.argmin())
