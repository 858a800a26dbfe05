"""A respiration channel made ready for scoring, whatever its rate, gain and polarity."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from somnophone.detect.breathing import quality
from somnophone.detect.breathing.breaths import baseline, cycle_lengths_s, excursion, find_breaths
from somnophone.detect.breathing.dropouts import frozen_by_fault, implausible_pauses
from somnophone.detect.breathing.signals import (
    GRID_HZ,
    WAVE_HZ,
    Floats,
    Mask,
    band_pass,
    fill_gaps,
    lasting,
    resample,
    ticks,
)
from somnophone.detect.breathing.texture import Texture
from somnophone.night import Channel, FlowSensor
from somnophone.terms import Role

BELTS = (Role.THORAX, Role.ABDOMEN)
BAND_HZ = (0.1, 1.0)
# The rule says 10 %. Noise, heartbeat and the slow tail of a thermistor all add to that.
APNEA_SHARE = 0.2
# The root of nasal pressure lifts what is left in a pause: 8 % of the pressure counts as those 20.
_PRESSURE_PAUSE_SCALE = APNEA_SHARE / math.sqrt(0.08)
_SLOWEST_HZ = 0.005
_NOISE_BAND_HZ = (2.0, 4.0)
_LONGEST_BRIDGED_GAP_S = 2.0
_MARGIN_S = 1.0
_NAMES = {
    FlowSensor.PRESSURE: "nasal pressure",
    FlowSensor.CPAP: "CPAP flow",
    Role.FLOW: "flow",
    Role.THERMISTOR: "thermistor",
    Role.THORAX: "thorax belt",
    Role.ABDOMEN: "abdomen belt",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Sensor:
    """Arrays are on the grid, except `wave`.

    Attributes:
        wave: The breathing band at `WAVE_HZ`.
        excursion: Peak to trough; for nasal pressure, its square root.
    """

    role: Role
    kind: FlowSensor
    wave: Floats
    breath_times_s: Floats
    excursion: Floats
    baseline: Floats
    valid: Mask
    moving: Mask

    @property
    def quantitative(self) -> bool:
        """Nasal pressure or CPAP flow, whose excursion follows the airflow closely."""
        return self.kind is not FlowSensor.UNKNOWN

    @property
    def name(self) -> str:
        return _NAMES[self.kind if self.quantitative else self.role]

    @cached_property
    def share(self) -> Floats:
        """The excursion as a share of its baseline; NaN where the sensor is dead."""
        return _share(self.excursion, self.baseline, self.valid)

    @cached_property
    def pause_share(self) -> Floats:
        """The share by which an apnea is judged."""
        return _pause_share(self.share, self.kind)

    def largest_share(self, start: int, end: int) -> float:
        """The whole swing within a stretch, as a share of the baseline.

        `share` takes a lone breath between two pauses for half its size; this does not.
        """
        margin, per_tick = ticks(_MARGIN_S), WAVE_HZ // GRID_HZ
        swing = float(np.ptp(self.wave[(start + margin) * per_tick : (end - margin) * per_tick]))
        size = math.sqrt(swing) if self.kind is FlowSensor.PRESSURE else swing
        return size / (float(self.baseline[start]) or math.inf)


def prepare_sensor(role: Role, channel: Channel, spo2: Floats) -> Sensor:
    length, per_tick = len(spo2), WAVE_HZ // GRID_HZ
    raw = resample(channel.samples, channel.rate_hz, to_hz=WAVE_HZ, length=length * per_tick)
    dead = lasting(np.isnan(raw[::per_tick]), _LONGEST_BRIDGED_GAP_S)
    raw = fill_gaps(raw)
    wave, with_drift, noise = band_pass(
        raw, WAVE_HZ, BAND_HZ, (_SLOWEST_HZ, BAND_HZ[1]), _NOISE_BAND_HZ
    )
    breath_times_s = find_breaths(wave)
    cycle_s = cycle_lengths_s(breath_times_s, length)
    # Drift inflates the one, and the high-pass of the other leaks large breaths into a pause.
    swing = np.minimum(excursion(with_drift, cycle_s), excursion(wave, cycle_s))
    texture = Texture(channel)
    dead |= frozen_by_fault(texture, spo2)
    dead |= quality.without_breathing(wave, noise, swing, ~dead)

    kind = channel.flow_sensor if role is Role.FLOW else FlowSensor.UNKNOWN
    size = np.sqrt(swing) if kind is FlowSensor.PRESSURE else swing
    moving = quality.movement(size, ~dead) if role in BELTS else np.zeros_like(dead)
    level = baseline(size, ~dead & ~moving)
    paused = _pause_share(_share(size, level, ~dead), kind) < APNEA_SHARE
    dead |= implausible_pauses(paused, texture, spo2)
    valid = quality.in_contact(ndimage.binary_propagation(dead, mask=dead | paused))
    return Sensor(
        role=role,
        kind=kind,
        wave=wave,
        breath_times_s=breath_times_s,
        excursion=size,
        baseline=level,
        valid=valid,
        moving=moving & valid,
    )


def _pause_share(share: Floats, kind: FlowSensor) -> Floats:
    return share * _PRESSURE_PAUSE_SCALE if kind is FlowSensor.PRESSURE else share


def _share(size: Floats, level: Floats, valid: Mask) -> Floats:
    share = np.divide(size, level, out=np.ones(len(size)), where=level > 0)
    return np.where(valid, share, np.nan)
