"""Scorings in EDF+ annotations, beside the signals or in a file of their own."""

from pathlib import Path

from somnophone.errors import SomnophoneError
from somnophone.findings.scoring import Track
from somnophone.read.edf import looks_like_edf, read_annotations, read_header
from somnophone.read.edf.header import PART_BYTES, Header
from somnophone.read.scoring.sheet import Entry, Sheet

_RESMED_CHECKSUM = "Crc16"


def is_edf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return looks_like_edf(file.read(PART_BYTES))
    except OSError:
        return False


def edf_header(path: Path) -> Header | None:
    """None unless the file is a readable EDF or BDF."""
    try:
        return read_header(path) if is_edf(path) else None
    except SomnophoneError:
        return None


def read_edf_sheet(path: Path) -> Sheet:
    header = read_header(path)
    if not header.annotation_signals:
        raise SomnophoneError(
            path, "it holds signals and no annotations", "Give the file that holds the scoring."
        )
    start, annotations = read_annotations(path)
    resmed = header.only_annotations and any(s.label == _RESMED_CHECKSUM for s in header.signals)
    # A treated night may have no event at all.
    event_list = resmed and path.stem.upper().endswith("EVE")
    return Sheet(
        entries=tuple(Entry(note.onset_s, note.duration_s, note.text) for note in annotations),
        starts=(start,) if start else (),
        tracks=frozenset({Track.BREATHING} if event_list else ()),
        stamped_at_end=resmed,
    )
