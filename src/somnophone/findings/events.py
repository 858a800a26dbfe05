"""One event and the evidence for it."""

from dataclasses import dataclass

from somnophone.spans import Span
from somnophone.terms import Label, Role, Stage


@dataclass(frozen=True, kw_only=True)
class Event:
    """Something that happened in the night. Evidence that does not apply is None.

    Attributes:
        sensor: The sensor on which it was scored.
        flow_fall_percent: Fall of the breath excursion from its baseline.
        desaturation_points: Fall of SpO2: a desaturation's own, or the one linked to the event.
        lowest_spo2_percent: The nadir of that fall.
        arousal: Whether the EEG showed an arousal at its end.
        confidence: From 0 to 1. It ranks events and is not a calibrated probability.
        level_db: A snore's level above the room's noise floor.
        band: A snore's dominant band, 1 to 4 for M1 to M4.
        reason: One plain sentence on why it was scored.
    """

    onset_s: float
    duration_s: float
    label: Label
    sensor: Role | None = None
    flow_fall_percent: float | None = None
    desaturation_points: float | None = None
    lowest_spo2_percent: float | None = None
    arousal: bool | None = None
    stage: Stage | None = None
    confidence: float | None = None
    level_db: float | None = None
    band: int | None = None
    reason: str | None = None

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    @property
    def span(self) -> Span:
        return (self.onset_s, self.end_s)
