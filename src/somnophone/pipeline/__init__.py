"""The stages joined up: files -> Night -> Findings -> Arrangement -> blocks -> files."""

from collections.abc import Callable

# Told the step under way and the share that is done of the analysis, then of the audio.
Progress = Callable[[str, float], None]


def no_progress(step: str, share: float) -> None:
    """The default: report nothing."""
