"""Slow signals that are played or drawn."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray


class CurveName(StrEnum):
    SPO2 = "spo2"  # percent
    PULSE = "pulse"  # beats per minute
    # Traces to draw: whole numbers from -127 to 127, with a usual breath peaking near 40.
    FLOW = "flow"
    THERMISTOR = "thermistor"
    THORAX = "thorax"
    ABDOMEN = "abdomen"
    BREATH_RATE = "breath_rate"  # per minute, from airflow or a belt
    SOUND_BREATH_RATE = "sound_breath_rate"  # per minute, from the microphone
    # Level of each 500 Hz band in dB above the room's noise floor, per registration.
    SNORE_M1 = "snore_m1"
    SNORE_M2 = "snore_m2"
    SNORE_M3 = "snore_m3"
    SNORE_M4 = "snore_m4"
    MATTRESS = "mattress"  # power at 2.5-3.5 Hz in dB above the night's median


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    """Value `i` holds from `i * step_s` after the recording's start; NaN where unknown."""

    step_s: float
    values: NDArray[np.float64]
