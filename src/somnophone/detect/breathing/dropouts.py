"""Telling a sensor that has dropped out from a sleeper who has stopped breathing."""

import numpy as np

from somnophone.detect.breathing.breaths import LONGEST_PAUSE_S
from somnophone.detect.breathing.response import LAG_RANGE_S
from somnophone.detect.breathing.signals import GRID_HZ, Floats, Mask, lasting, stretches, ticks
from somnophone.night import Channel

# Nobody stops breathing for this long without a fall of SpO2.
LONGEST_HARMLESS_PAUSE_S = 45.0
_LONGEST_UNCONFIRMED_PAUSE_S = 120.0
_REAL_CHANGE_POINTS = 3.0
_SHORTEST_FROZEN_S = 8.0
_COARSE_LEVELS = 64
_LEAST_ROUGHNESS = 0.001


def _frozen(channel: Channel, length: int) -> Mask:
    """Where the samples do not change at all."""
    samples = channel.samples
    if len(samples) < 2:
        return np.zeros(length, np.bool_)
    edges = (np.arange(length + 1) * channel.rate_hz / GRID_HZ).astype(np.intp)
    edges = np.minimum(edges, len(samples) - 1)
    changed = np.logical_or.reduceat(np.append(samples[1:] != samples[:-1], False), edges)
    return lasting(~changed[:-1], _SHORTEST_FROZEN_S)


def frozen_by_fault(channel: Channel, spo2: Floats) -> Mask:
    """The frozen stretches that are a fault and not a pause in breathing.

    A live sensor always shows its noise, unless it is stored too coarsely to have any.
    """
    still = _frozen(channel, len(spo2))
    faulty = np.zeros_like(still)
    if not still.any():
        return faulty
    samples = channel.samples
    thinned = samples[:: 1 + int(channel.rate_hz // 20)].astype(np.float64)
    thinned = thinned[np.isfinite(thinned)]
    levels = np.unique(thinned)
    noisy = len(levels) > _COARSE_LEVELS and _roughness(thinned) > _LEAST_ROUGHNESS
    for start, end in stretches(still):
        held = samples[min(len(samples) - 1, int((start + end) / 2 * channel.rate_hz / GRID_HZ))]
        at_rail = len(levels) < 2 or not levels[0] < held < levels[-1]
        with_oximeter = np.isfinite(spo2).any() and np.isnan(spo2[start:end]).mean() > 0.5
        brief = end - start <= ticks(LONGEST_HARMLESS_PAUSE_S)
        excused = brief and (_spo2_fall(spo2, start, end) or 0) >= _REAL_CHANGE_POINTS
        too_long = end - start > ticks(LONGEST_PAUSE_S)
        faulty[start:end] = too_long or ((at_rail or noisy or with_oximeter) and not excused)
    return faulty


def _roughness(samples: Floats) -> float:
    """What is left of the signal where differences have removed all that is smooth."""
    left = np.abs(np.diff(samples, 6))
    swing = 4 * np.abs(samples - np.median(samples)).mean()
    return float(np.median(left[left > 0]) / swing) if left.any() else 0.0


def implausible_pauses(paused: Mask, spo2: Floats) -> Mask:
    """Long pauses in which SpO2 did not fall, or recovered, or was not there to vouch for them."""
    faulty = np.zeros_like(paused)
    for start, end in stretches(paused, at_least_s=LONGEST_HARMLESS_PAUSE_S):
        fall = _spo2_fall(spo2, start, end)
        if fall is None:
            faulty[start:end] = end - start > ticks(_LONGEST_UNCONFIRMED_PAUSE_S)
        else:
            rise = _largest_fall(-spo2[start + ticks(LAG_RANGE_S[1]) : end])
            faulty[start:end] = fall < _REAL_CHANGE_POINTS or rise >= _REAL_CHANGE_POINTS
    return faulty


def _spo2_fall(spo2: Floats, start: int, end: int) -> float | None:
    readings = spo2[start + ticks(LAG_RANGE_S[0]) : end + ticks(LAG_RANGE_S[1])]
    return _largest_fall(readings) if np.isfinite(readings).sum() * 2 > len(readings) else None


def _largest_fall(values: Floats) -> float:
    return float(np.fmax.reduce(np.fmax.accumulate(values) - values, initial=0.0))
