"""Files that lie where a night's outputs go: the user's own, and those of an earlier run."""

import tempfile
from collections.abc import Collection, Sequence
from pathlib import Path

from somnophone.errors import SomnophoneError
from somnophone.findings import Track
from somnophone.read.kinds import FileKind, sniff
from somnophone.read.saved import read_saved
from somnophone.write.tables import EVENT_COLUMNS, write_stages

# Not written by every run, so that an older one can outlast the rest of its set.
_OPTIONAL_ENDINGS = (
    *("wav", "flac", "highlights.wav", "highlights.flac", "labels.txt", "mid", "annotations.edf"),
    *("stages.txt", "features.csv", "envelope.csv", "breathing_minutes.csv"),
    *("snore_registrations.csv", "mattress_power.csv", "mattress_spectrum.csv"),
)


def refuse_to_replace_users_files(
    folder: Path, name: str, inputs: Sequence[Path], *, audio_ending: str | None
) -> None:
    """Beside a recording, a phone's sound, a lab's scoring or a sidecar often has NAME too."""
    if folder.resolve() not in {path.parent.resolve() for path in inputs}:
        return
    for ending in filter(None, (audio_ending, "json", "events.csv", "stages.csv")):
        path = folder / f"{name}.{ending}"
        if not path.is_file() or _is_among(path, inputs):
            continue
        try:
            is_users = _is_users(path, ending, folder / f"{name}.json", inputs)
        except (OSError, SomnophoneError):
            is_users = True
        if is_users:
            raise SomnophoneError(
                path,
                "an output would replace this file, which somnophone did not write",
                "Give another folder with -o, or --name.",
            )


def _is_users(path: Path, ending: str, findings: Path, inputs: Sequence[Path]) -> bool:
    if ending == "json":
        return sniff(path) is not FileKind.OUTPUT
    if ending == "events.csv":
        return not path.read_bytes().startswith(",".join(EVENT_COLUMNS).encode())
    if ending != "stages.csv":
        return sniff(path) is FileKind.AUDIO
    if sniff(findings) is not FileKind.OUTPUT:
        return True
    saved = read_saved(findings).findings
    with tempfile.TemporaryDirectory() as scratch:
        write_stages(ours := Path(scratch, ending), saved.stages)
        if path.read_bytes() != ours.read_bytes():
            return True
    # A lab's stages can equal ours byte for byte. Findings that were made from them say so.
    if _is_among(findings, inputs) or any(other.name == path.name for other in inputs):
        return False
    return path.name in saved.methods.get(Track.STAGES, "")


def leftover_warnings(
    folder: Path, name: str, written: Collection[str], inputs: Sequence[Path]
) -> tuple[str, ...]:
    """`written` are the endings of this run's files. Nothing is deleted."""
    paths = (folder / f"{name}.{ending}" for ending in _OPTIONAL_ENDINGS if ending not in written)
    left = [path.name for path in paths if _is_output(path) and not _is_among(path, inputs)]
    if not left:
        return ()
    return (f"Left from an earlier run, and may not match this one: {', '.join(left)}.",)


def _is_output(path: Path) -> bool:
    try:
        if path.suffix == ".edf":
            with path.open("rb") as file:
                return b"somnophone" in file.read(256)
        return path.is_file() and (path.suffix == ".mid" or sniff(path) is FileKind.OUTPUT)
    except (OSError, SomnophoneError):
        return False


def _is_among(path: Path, others: Sequence[Path]) -> bool:
    return any(other.exists() and path.samefile(other) for other in others)
