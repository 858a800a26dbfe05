"""What a file is, told from its first bytes rather than its name."""

from enum import StrEnum
from pathlib import Path

from somnophone.errors import SomnophoneError
from somnophone.read.audio import is_own_render, looks_like_audio
from somnophone.read.edf import looks_like_edf, read_header
from somnophone.read.physionet import looks_like_wfdb

_HEAD_BYTES = 256


class FileKind(StrEnum):
    """`OUTPUT` is somnophone's own audio or findings; its CSVs are scorings like any other."""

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
        try:
            return FileKind.SCORING if read_header(path).only_annotations else FileKind.EDF
        except SomnophoneError:
            return FileKind.EDF
    if looks_like_audio(head, path.suffix):
        return FileKind.OUTPUT if is_own_render(path, head) else FileKind.AUDIO
    if looks_like_wfdb(path):
        return FileKind.WFDB
    if head.lstrip().startswith(b"{"):
        return FileKind.OUTPUT if b'"format_version"' in head else FileKind.OTHER
    return _text_kind(path)


def _text_kind(path: Path) -> FileKind:
    # Imported here so that an EDF does not wait for the readers of text.
    from somnophone.read.scoring import looks_like_scoring
    from somnophone.read.tables import looks_like_table

    if looks_like_scoring(path):
        return FileKind.SCORING
    return FileKind.TABLE if looks_like_table(path) else FileKind.OTHER
