"""Telling a sensor that has dropped out from a sleeper who has stopped breathing."""

import numpy as np

from somnophone.detect.breathing.breaths import LONGEST_PAUSE_S
from somnophone.detect.breathing.response import LAG_RANGE_S
from somnophone.detect.breathing.signals import GRID_HZ, Floats, Mask, lasting, stretches, ticks
from somnophone.detect.breathing.texture import BLOCK_S, Texture
from somnophone.night import Channel, FlowSensor

# Nobody stops breathing for this long without a fall of SpO2.
LONGEST_HARMLESS_PAUSE_S = 45.0
_LONGEST_UNCONFIRMED_PAUSE_S = 110.0
_REAL_CHANGE_POINTS = 3.0
_SHORTEST_FROZEN_S = 8.0
_EDGE_S = 2.0
_TOGETHER_S = 4.0


def _frozen(channel: Channel, length: int) -> Mask:
    """Where the samples do not change at all."""
    samples = channel.samples
    if len(samples) < 2:
        return np.zeros(length, np.bool_)
    edges = (np.arange(length + 1) * channel.rate_hz / GRID_HZ).astype(np.intp)
    edges = np.minimum(edges, len(samples) - 1)
    changed = np.logical_or.reduceat(np.append(samples[1:] != samples[:-1], False), edges)
    return lasting(~changed[:-1], _SHORTEST_FROZEN_S)


def frozen_by_fault(texture: Texture, spo2: Floats) -> Mask:
    """The frozen stretches that are a fault and not a pause in breathing.

    A live sensor always shows its noise, unless it is stored too coarsely to have any. A
    desaturation excuses a brief one, but not on a channel that would have shown the heartbeat.
    """
    channel = texture.channel
    samples, still = channel.samples, _frozen(channel, len(spo2))
    faulty = np.zeros_like(still)
    for start, end in stretches(still):
        held = samples[min(len(samples) - 1, int((start + end) / 2 * channel.rate_hz / GRID_HZ))]
        at_rail = len(texture.levels) < 2 or not texture.levels[0] < held < texture.levels[-1]
        with_oximeter = np.isfinite(spo2).any() and np.isnan(spo2[start:end]).mean() > 0.5
        brief = end - start <= ticks(LONGEST_HARMLESS_PAUSE_S)
        fell = (_spo2_fall(spo2, start, end) or 0) >= _REAL_CHANGE_POINTS
        excused = brief and fell and not texture.detailed
        too_long = end - start > ticks(LONGEST_PAUSE_S)
        suspect = at_rail or texture.noisy or with_oximeter
        faulty[start:end] = too_long or (suspect and not excused)
    return faulty


def implausible_pauses(paused: Mask, texture: Texture, spo2: Floats) -> Mask:
    """Pauses that hold a foreign hiss, take the oximeter with them, or that SpO2 belies."""
    faulty = np.zeros_like(paused)
    # Breath adds its own hiss to nasal pressure, so a true pause is quieter there.
    pressure = texture.channel.flow_sensor is FlowSensor.PRESSURE
    for start, end in stretches(paused, at_least_s=BLOCK_S):
        inner_s = (start / GRID_HZ + _EDGE_S, end / GRID_HZ - _EDGE_S)
        faulty[start:end] = (
            _oximeter_off_with(spo2, start, end)
            or _belied(texture, spo2, start, end)
            or texture.foreign_hiss(*inner_s, may_be_quieter=pressure)
        )
    return faulty


def _oximeter_off_with(spo2: Floats, start: int, end: int) -> bool:
    """SpO2 goes and returns with the breathing: the recorder was unplugged."""
    margin = ticks(_TOGETHER_S)
    if start < margin or end + margin >= len(spo2) or end - start <= 2 * margin:
        return False
    gone = np.isnan(spo2[start + margin : end - margin]).all()
    return bool(gone and np.isfinite(spo2[[start - margin, end + margin]]).all())


def _belied(texture: Texture, spo2: Floats, start: int, end: int) -> bool:
    """A long pause in which SpO2 did not fall, or recovered, or was not there to vouch for it."""
    if end - start < ticks(LONGEST_HARMLESS_PAUSE_S):
        return False
    fall = _spo2_fall(spo2, start, end)
    # A signal without any noise comes from a generator, which has no sensor to lose.
    if fall is None or (fall < _REAL_CHANGE_POINTS and texture.smooth):
        return end - start > ticks(_LONGEST_UNCONFIRMED_PAUSE_S)
    rise = _largest_fall(-spo2[start + ticks(LAG_RANGE_S[1]) : end])
    return fall < _REAL_CHANGE_POINTS or rise >= _REAL_CHANGE_POINTS


def _spo2_fall(spo2: Floats, start: int, end: int) -> float | None:
    readings = spo2[start + ticks(LAG_RANGE_S[0]) : end + ticks(LAG_RANGE_S[1])]
    return _largest_fall(readings) if np.isfinite(readings).sum() * 2 > len(readings) else None


def _largest_fall(values: Floats) -> float:
    return float(np.fmax.reduce(np.fmax.accumulate(values) - values, initial=0.0))
