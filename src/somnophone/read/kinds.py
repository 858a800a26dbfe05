"""What a file is, told from its first bytes rather than its name."""

import re
from enum import StrEnum
from pathlib import Path

from somnophone.read.audio import is_own_render, looks_like_audio
from somnophone.read.edf import is_scoring, looks_like_edf
from somnophone.read.physionet import looks_like_wfdb

_HEAD_BYTES = 512
_OWN_TABLES = re.compile(
    r"(.+)\.(?:(?:features|envelope|breathing_minutes|snore_registrations|mattress_power"
    r"|mattress_spectrum)\.csv|(?:labels|stages)\.txt)"
)


class FileKind(StrEnum):
    """`OUTPUT` is what somnophone wrote, except events and stages, which are scorings."""

    EDF = "EDF or BDF recording"
    WFDB = "WFDB record"
    TABLE = "table of samples"
    AUDIO = "sound file"
    SCORING = "scoring"
    OUTPUT = "output of somnophone"
    OTHER = "other"

    @property
    def holds_signals(self) -> bool:
        return self in (FileKind.EDF, FileKind.WFDB, FileKind.TABLE, FileKind.AUDIO)


def sniff(path: Path) -> FileKind:
    """A damaged recording is still a recording, so that reading it can say what is wrong.

    Raises OSError for a file that cannot be opened.
    """
    if not path.is_file():
        return FileKind.OTHER
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if looks_like_edf(head):
        return FileKind.SCORING if is_scoring(path, head) else FileKind.EDF
    if looks_like_audio(head, path.suffix):
        return FileKind.OUTPUT if is_own_render(path, head) else FileKind.AUDIO
    if looks_like_wfdb(path):
        return FileKind.WFDB
    if head.lstrip().startswith(b"{"):
        return FileKind.OUTPUT if b'"format_version"' in head else FileKind.OTHER
    return FileKind.OUTPUT if _is_own_table(path) else _text_kind(path)


def _is_own_table(path: Path) -> bool:
    """A CSV has no room for a signature: ours are known by name, beside their NAME.json."""
    named = _OWN_TABLES.fullmatch(path.name)
    return named is not None and sniff(path.with_name(f"{named[1]}.json")) is FileKind.OUTPUT


def _text_kind(path: Path) -> FileKind:
    # Imported here so that an EDF does not wait for the readers of text.
    from somnophone.read.scoring import looks_like_scoring
    from somnophone.read.tables import looks_like_table

    if looks_like_table(path):
        return FileKind.TABLE
    return FileKind.SCORING if looks_like_scoring(path) else FileKind.OTHER
