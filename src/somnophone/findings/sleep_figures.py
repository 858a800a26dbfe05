"""Figures on the structure of sleep."""

from collections.abc import Mapping
from dataclasses import dataclass

from somnophone.terms import Stage


@dataclass(frozen=True, kw_only=True)
class SleepSummary:
    sleep_minutes: float
    efficiency_percent: float | None
    sleep_latency_minutes: float | None
    rem_latency_minutes: float | None
    wake_after_onset_minutes: float | None
    awakenings: int | None
    stage_minutes: Mapping[Stage, float]
    sentence: str
