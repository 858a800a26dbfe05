"""One file as its format's reader sees it, before roles are given and files are joined."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from somnophone.clock import Clock
from somnophone.errors import SomnophoneError
from somnophone.night import Samples
from somnophone.terms import Role


@dataclass(frozen=True, kw_only=True, eq=False)
class SourceChannel:
    """Physical values from the file's own start, in blocks of bounded size, NaN in gaps.

    `role` is set only where the format itself settles it; otherwise the label decides.
    """

    label: str
    rate_hz: float
    blocks: Callable[[], Iterator[Samples]]
    unit: str = ""
    transducer: str = ""
    role: Role | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Source:
    """Where the date can be read day first and month first, `start` has none and
    `possible_days` has both, in that order.
    """

    path: Path
    format: str
    duration_s: float
    channels: tuple[SourceChannel, ...]
    start: Clock | None = None
    possible_days: tuple[date, ...] = ()
    warnings: tuple[str, ...] = ()
    simulated: bool = False


@dataclass(frozen=True)
class Annotation:
    """A piece of text at a time, in seconds from the file's own start."""

    onset_s: float
    duration_s: float
    text: str


def unreadable(path: Path, error: OSError) -> SomnophoneError:
    return SomnophoneError(
        path, f"it cannot be read ({error.strerror})", "Check the path and its permissions."
    )
