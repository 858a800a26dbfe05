"""The figures of a night. One that cannot be computed is None, never 0."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from somnophone.findings.bedroom_figures import BeltComparison, MattressSpectrum, SnoringSummary
from somnophone.findings.breathing_figures import (
    BreathingSummary,
    Index,
    OxygenSummary,
    PulseSummary,
)
from somnophone.findings.sleep_figures import SleepSummary
from somnophone.terms import Role


@dataclass(frozen=True, kw_only=True)
class Summary:
    index: Index = field(default_factory=Index)
    breaths_per_minute: float | None = None
    dcls: float | None = None
    breathing: BreathingSummary | None = None
    oxygen: OxygenSummary | None = None
    pulse: PulseSummary | None = None
    sleep: SleepSummary | None = None
    snoring: SnoringSummary | None = None
    breathing_pauses: int | None = None
    belt_comparison: BeltComparison | None = None
    mattress: MattressSpectrum | None = None
    valid_hours: Mapping[Role, float] = field(default_factory=dict)
