"""Figures on breathing, oxygen and pulse."""

from collections.abc import Mapping
from dataclasses import dataclass

from somnophone.terms import Label


def severity(events_per_hour: float) -> str:
    for limit, name in ((5, "normal"), (15, "mild"), (30, "moderate")):
        if events_per_hour < limit:
            return name
    return "severe"


@dataclass(frozen=True, kw_only=True)
class Index:
    """Apneas and hypopneas per hour: an AHI of sleep, an REI of valid recording."""

    name: str = "REI"
    value: float | None = None
    rule: str | None = None  # `aasm`, `aasm-4`, `classic`, or `scoring` for given events
    events: int | None = None
    denominator: str | None = None  # `sleep` or `valid recording`
    denominator_hours: float | None = None
    severity: str | None = None  # `normal`, `mild`, `moderate` or `severe`


@dataclass(frozen=True, kw_only=True)
class BreathingSummary:
    counts: Mapping[Label, int]
    per_hour: Mapping[Label, float | None]
    rem_per_hour: float | None = None
    nrem_per_hour: float | None = None
    longest_event_s: float | None = None


@dataclass(frozen=True, kw_only=True)
class OxygenSummary:
    odi3_per_hour: float | None = None
    odi4_per_hour: float | None = None
    mean_percent: float | None = None
    lowest_percent: float | None = None
    under_90_minutes: float | None = None
    hypoxic_burden_percent_minutes_per_hour: float | None = None


@dataclass(frozen=True, kw_only=True)
class PulseSummary:
    mean_bpm: float
    lowest_bpm: float
    highest_bpm: float
