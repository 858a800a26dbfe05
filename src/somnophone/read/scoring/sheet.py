"""A scoring as its file gives it, before labels are understood and times meet the night's."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from somnophone.clock import Clock
from somnophone.findings.scoring import Track
from somnophone.terms import Stage


@dataclass(frozen=True)
class Entry:
    """One row. A duration of 0 means that the file gives none; `evidence` holds Event's fields."""

    onset_s: float
    duration_s: float
    text: str
    evidence: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """
    Attributes:
        starts: When second 0 was: two clocks if the date can be read both ways, none if the
            times count from the start of the recording.
        stated_days: Each reading of a recording date that stands apart from the times.
        recording_s: Length of the recording that was scored, where the file states it.
        stage_codes: The meaning of integer stages, where the format settles it.
        tracks: Tracks that count as scored even without an entry.
        stamped_at_end: The onsets of events are really their ends.
        starts_at_first_row: The file does not say when the recording began.
        may_have_elapsed: The format leaves open whether `0:10:00` is a time of day.
    """

    entries: tuple[Entry, ...]
    starts: tuple[Clock, ...] = ()
    stated_days: tuple[date, ...] = ()
    recording_s: float | None = None
    stage_codes: Mapping[int, Stage] = field(default_factory=dict)
    tracks: frozenset[Track] = frozenset()
    stamped_at_end: bool = False
    starts_at_first_row: bool = False
    may_have_elapsed: bool = False
    warnings: tuple[str, ...] = ()
