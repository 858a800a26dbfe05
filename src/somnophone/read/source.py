"""One file as its format's reader sees it, before roles are given and files are joined."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from somnophone.clock import Clock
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
    path: Path
    format: str
    duration_s: float
    channels: tuple[SourceChannel, ...]
    start: Clock | None = None
    warnings: tuple[str, ...] = ()
    simulated: bool = False


@dataclass(frozen=True)
class Annotation:
    """A piece of text at a time, in seconds from the file's own start."""

    onset_s: float
    duration_s: float
    text: str
