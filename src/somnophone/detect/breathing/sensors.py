"""A respiration channel made ready for scoring, whatever its rate, gain and polarity."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from somnophone.detect.breathing import quality
from somnophone.detect.breathing.breaths import baseline, cycle_lengths_s, excursion, find_breaths
from somnophone.detect.breathing.signals import (
    GRID_HZ,
    WAVE_HZ,
    Floats,
    Mask,
    band_pass,
    fill_gaps,
    lasting,
    resample,
)
from somnophone.night import Channel, FlowSensor
from somnophone.terms import Role

BELTS = (Role.THORAX, Role.ABDOMEN)
BAND_HZ = (0.08, 1.0)
# The rule says 10 %. Noise, heartbeat and the slow tail of a thermistor all add to that.
APNEA_SHARE = 0.2
_SLOWEST_HZ = 0.005
_NOISE_BAND_HZ = (2.0, 4.0)
_LONGEST_BRIDGED_GAP_S = 2.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Sensor:
    """Arrays are on the grid, except `wave`.

    Attributes:
        quantitative: Nasal pressure or CPAP flow, whose excursion follows the airflow closely.
        wave: The breathing band at `WAVE_HZ`.
        excursion: Peak to trough; for nasal pressure, its square root.
    """

    role: Role
    name: str
    quantitative: bool
    wave: Floats
    breath_times_s: Floats
    excursion: Floats
    baseline: Floats
    valid: Mask
    moving: Mask

    @property
    def share(self) -> Floats:
        """The excursion as a share of its baseline; NaN where the sensor is dead."""
        return _share(self.excursion, self.baseline, self.valid)


def prepare_sensor(role: Role, channel: Channel, spo2: Floats) -> Sensor:
    length, per_tick = len(spo2), WAVE_HZ // GRID_HZ
    raw = resample(channel.samples, channel.rate_hz, to_hz=WAVE_HZ, length=length * per_tick)
    dead = np.isnan(raw).reshape(length, per_tick).any(axis=1)
    dead = lasting(dead, _LONGEST_BRIDGED_GAP_S)
    raw = fill_gaps(raw)
    wave, noise = band_pass(raw, WAVE_HZ, *BAND_HZ), band_pass(raw, WAVE_HZ, *_NOISE_BAND_HZ)
    breath_times_s = find_breaths(wave)
    swing = excursion_without_ringing(wave, raw, cycle_lengths_s(breath_times_s, length))
    if swing.any():
        noise_share = float(np.median(np.abs(noise)) / np.mean(swing))
        dead |= quality.dropouts(channel, quality.frozen(channel, length), noise_share, spo2)
    dead |= quality.without_breathing(wave, noise, swing, ~dead)

    kind = channel.flow_sensor if role is Role.FLOW else FlowSensor.UNKNOWN
    size = np.sqrt(swing) if kind is FlowSensor.PRESSURE else swing
    moving = quality.movement(size, ~dead) if role in BELTS else np.zeros_like(dead)
    level = baseline(size, ~dead & ~moving)
    paused = _share(size, level, ~dead) < APNEA_SHARE
    dead |= quality.implausible_pauses(paused, spo2)
    valid = quality.in_contact(ndimage.binary_propagation(dead, mask=dead | paused))
    return Sensor(
        role=role,
        name=_name(role, kind),
        quantitative=kind is not FlowSensor.UNKNOWN,
        wave=wave,
        breath_times_s=breath_times_s,
        excursion=size,
        baseline=level,
        valid=valid,
        moving=moving & valid,
    )


def excursion_without_ringing(wave: Floats, raw: Floats, cycle_s: Floats) -> Floats:
    """Drift inflates the unfiltered signal, and a high-pass leaks large breaths into a pause."""
    smooth = band_pass(raw, WAVE_HZ, _SLOWEST_HZ, BAND_HZ[1])
    return np.minimum(excursion(wave, cycle_s), excursion(smooth, cycle_s))


def _share(size: Floats, level: Floats, valid: Mask) -> Floats:
    share = np.divide(size, level, out=np.ones(len(size)), where=level > 0)
    return np.where(valid, share, np.nan)


def _name(role: Role, kind: FlowSensor) -> str:
    if role in BELTS:
        return f"the {role} belt"
    if role is Role.THERMISTOR:
        return "the thermistor"
    return {FlowSensor.PRESSURE: "nasal pressure", FlowSensor.CPAP: "CPAP flow"}.get(kind, "flow")
