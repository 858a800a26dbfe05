"""Signals in CSV, TSV and other text tables."""

from pathlib import Path

from somnophone.errors import SomnophoneError
from somnophone.read.scoring import looks_like_scoring
from somnophone.read.source import Source
from somnophone.read.text.decoding import read_head
from somnophone.read.text.layout import Layout, find_layout, is_value, is_word
from somnophone.settings import Settings

__all__ = ["looks_like_table", "read_table"]


def read_table(path: Path, settings: Settings) -> Source:
    """The columns as channels, labelled by their headers, each at its own rate."""
    # Importing Arrow takes longer than reading a night of EDF.
    from somnophone.read.tables.table import read_source

    layout = find_layout(read_head(path))
    if not layout.columns:
        raise SomnophoneError(
            path, "it holds no data: no row has a number", "Export the recording again."
        )
    return read_source(path, layout, settings)


def looks_like_table(path: Path) -> bool:
    """Whether the head of a file shows rows of samples."""
    try:
        layout = find_layout(read_head(path))
    except SomnophoneError:
        return False
    return _is_mostly_values(layout) and not looks_like_scoring(path)


def _is_mostly_values(layout: Layout) -> bool:
    """Reports and logs have numbers too, but not down a whole column."""
    counts = [(sum(map(is_value, cells)), sum(map(is_word, cells))) for cells in layout.columns]
    mostly = sum(values - words for values, words in counts) >= 0
    return mostly and any(values > 1 and values >= 4 * words for values, words in counts)
