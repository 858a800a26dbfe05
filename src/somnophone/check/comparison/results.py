"""What a comparison found."""

from dataclasses import dataclass
from pathlib import Path

from somnophone.check.audio_file import format_audio_time
from somnophone.clock import format_hms
from somnophone.terms import Label


@dataclass(frozen=True, kw_only=True)
class Difference:
    """A stretch in which NEW does not sound like OLD.

    Attributes:
        words: What NEW sounds like there, such as `duller` or `left side louder`.
        channel: `left`, `right` or `both`.
        band_hz: The band of the largest change.
        change_db: That change; negative where NEW is quieter.
        largest_s: Its audio time.
        night_s: The start in the night, where the time map is known.
        events: What the findings beside either file hold at that time.
    """

    start_s: float
    end_s: float
    words: tuple[str, ...]
    channel: str = "both"
    band_hz: tuple[int, int] | None = None
    change_db: float | None = None
    largest_s: float | None = None
    night_s: float | None = None
    events: tuple[Label, ...] = ()

    @property
    def when(self) -> str:
        return f"{format_audio_time(self.start_s)}-{format_audio_time(self.end_s)}"

    @property
    def in_the_night(self) -> str:
        night = [] if self.night_s is None else [format_hms(self.night_s)]
        return ", ".join([*night, *self.events])

    @property
    def largest_change(self) -> str:
        if self.band_hz is None:
            return ""
        side = "" if self.channel == "both" else f", {self.channel}"
        return f"{self.change_db:+.1f} dB at {self.band_hz[0]}-{self.band_hz[1]} Hz{side}"

    def __str__(self) -> str:
        night = f" (night {self.in_the_night})" if self.in_the_night else ""
        change = f"; {self.largest_change}" if self.largest_change else ""
        return f"{self.when}{night}: {', '.join(self.words)}{change}"


@dataclass(frozen=True, kw_only=True)
class Pair:
    """Two renders of one night.

    Attributes:
        differences: In order of time. Beyond a thousand, `unlisted` counts the rest.
        problem: Why two folders' files of this name could not be compared.
    """

    name: str
    old: Path | None
    new: Path | None
    passed: bool
    differences: tuple[Difference, ...] = ()
    unlisted: int = 0
    problem: str | None = None

    @property
    def verdict(self) -> str:
        count = len(self.differences) + self.unlisted
        found = f"{count} difference{'s' * (count != 1)}"
        return "sounds the same" if self.passed else self.problem or found

    def lines(self, most: int) -> list[str]:
        """The first differences, a line each."""
        lines = [str(difference) for difference in self.differences[:most]]
        rest = len(self.differences) + self.unlisted - len(lines)
        return [*lines, f"and {rest} more"] if rest else lines


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """True, like `passed`, when every pair sounds the same."""

    passed: bool
    tolerance_db: float
    pairs: tuple[Pair, ...]
    warnings: tuple[str, ...] = ()

    @property
    def differences(self) -> tuple[Difference, ...]:
        return tuple(difference for pair in self.pairs for difference in pair.differences)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return "\n".join(
            "\n  ".join([f"{pair.name}: {pair.verdict}", *pair.lines(20)]) for pair in self.pairs
        )
