"""Scorings by people and devices, as events and stages of one night."""

from pathlib import Path

from somnophone.clock import Clock
from somnophone.findings.scoring import Scoring
from somnophone.read.scoring.find import find_scorings
from somnophone.read.scoring.formats import looks_like_scoring, read_sheet
from somnophone.read.scoring.interpret import interpret
from somnophone.read.scoring.merge import merge_scorings
from somnophone.settings import Settings

__all__ = ["find_scorings", "looks_like_scoring", "merge_scorings", "read_scoring"]


def read_scoring(
    path: Path, *, start: Clock | None, duration_s: float | None, settings: Settings
) -> Scoring:
    """Read a scoring into the night that begins at `start` and lasts `duration_s`.

    Without `start`, times count from the file's own start. What lies outside the night is cut
    off, and epochs before the first scored one are unscored.
    """
    sheet = read_sheet(path, settings.date_order)
    return interpret(path, sheet, start=start, duration_s=duration_s, settings=settings)
