"""What was found in a night. It knows nothing of file formats or music."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from somnophone.clock import Clock
from somnophone.findings.curves import Curve, CurveName
from somnophone.findings.events import Event
from somnophone.findings.hypnogram import Hypnogram
from somnophone.findings.scoring import Scoring, Track
from somnophone.findings.summary import Summary
from somnophone.spans import Spans
from somnophone.terms import Role

__all__ = ["Curve", "CurveName", "Event", "Findings", "Hypnogram", "Scoring", "Summary", "Track"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    """Everything needed to render a night. Times are seconds since the recording's start.

    Attributes:
        events: In order of onset; what is played and counted.
        detector_events: Where a scoring replaced the breathing events, the detector's own.
        valid: When each sensor worked; for sound, when breathing or snoring was audible.
        breathing_measured: When a breathing event could have been found.
        channels: The label of the channel that filled each role.
        methods: A sentence on how each track was obtained.
        settings: The options that shaped the analysis, with files by name only.
    """

    name: str
    duration_s: float
    start: Clock | None = None
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    summary: Summary = field(default_factory=Summary)
    events: tuple[Event, ...] = ()
    detector_events: tuple[Event, ...] | None = None
    stages: Hypnogram | None = None
    curves: Mapping[CurveName, Curve] = field(default_factory=dict)
    valid: Mapping[Role, Spans] = field(default_factory=dict)
    breathing_measured: Spans = ()
    channels: Mapping[Role, str] = field(default_factory=dict)
    methods: Mapping[Track, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
