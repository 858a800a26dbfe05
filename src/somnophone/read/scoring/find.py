"""The scorings that belong to a night's recordings, for `--scoring auto`."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from somnophone.errors import SomnophoneError
from somnophone.findings.scoring import SCORED_IN
from somnophone.read.scoring.edf_annotations import is_edf
from somnophone.read.scoring.formats import looks_like_scoring, read_sheet
from somnophone.read.scoring.interpret import holds_track
from somnophone.read.scoring.stage_codes import code_of
from somnophone.read.text.decoding import open_text

_OWN_OUTPUT = re.compile(r"(.*)\.(?:events\.csv|stages\.csv|annotations\.edf|labels\.txt)")
_COPY = re.compile(r".*(?:\.bak|\.orig|\.tmp|~)")
# What a recording's name has that its scoring's lacks: Sleep-EDF, BIDS and Alice's hours.
_RECORDING_PART = re.compile(r"(?:[-_. ](?:psg|eeg|signals?|recording)|\[\d+\])$")
_NAMED_AS_SCORING = re.compile(r".+[-_. ](scoring|annotations|hypnogram|events)", re.IGNORECASE)
_SLEEP_EDF = re.compile(r"(s[ct]\d{4}[a-z])\w-(?:psg|hypnogram)\.edf")
_RESMED = re.compile(r"(\d{8}_\d{6})_(brp|pld|sad|sa2|eve)\.edf")
_SOMNOMEDICS = re.compile(r"\D.*?[- ]+(\d\d)\D(\d\d)\D(\d{4})\.txt")
_NSRR_FOLDERS = ("annotations-events-nsrr", "annotations-events-profusion")


def find_scorings(inputs: Sequence[Path]) -> tuple[Path, ...]:
    """Files of their own first, since they are the later work; then the recordings' own."""
    recordings = [file for path in inputs for file in (_files(path) if path.is_dir() else [path])]
    beside = [
        file for path in inputs for file in (_files(path) if path.is_dir() else _beside(path))
    ]
    separate = [file for file in [*recordings, *beside] if looks_like_scoring(file)]
    embedded = list(filter(is_edf, [*filter(is_named_as_scoring, beside), *recordings]))
    unique = {file.resolve(): file for file in [*separate, *embedded]}
    return tuple(file for file in unique.values() if not _is_own_output(file) and _is_usable(file))


def is_named_as_scoring(path: Path) -> bool:
    """Some vendors save a scoring as an EDF that holds a signal or two besides."""
    return _NAMED_AS_SCORING.fullmatch(path.stem) is not None


def _files(folder: Path) -> list[Path]:
    try:
        named = [path for path in folder.iterdir() if not path.name.startswith((".", "~$"))]
    except OSError:
        return []
    return sorted(path for path in named if not _COPY.fullmatch(path.name) and path.is_file())


def _beside(recording: Path) -> Iterator[Path]:
    siblings = _files(recording.parent)
    yield from _named_after(recording, siblings)
    for pattern in (_SLEEP_EDF, _SOMNOMEDICS):
        if own := pattern.fullmatch(recording.name.lower()):
            matches = ((file, pattern.fullmatch(file.name.lower())) for file in siblings)
            yield from (file for file, match in matches if match and match.groups() == own.groups())
    yield from _resmed_events(recording, siblings)
    yield from _nsrr_annotations(recording)


def _named_after(recording: Path, siblings: Sequence[Path]) -> list[Path]:
    """`night1.xml` and `night1_events.tsv`, but neither `night10.xml` nor `night1_b.edf`'s."""
    stem = night_stem(recording)
    related = [file for file in siblings if _begins_with(file, stem) and file != recording]
    longer_stems = [
        night_stem(file)
        for file in related
        if file.suffix.lower() == recording.suffix.lower()
        and night_stem(file) != stem
        and not (is_named_as_scoring(file) or looks_like_scoring(file))
        and ".features" not in file.suffixes
    ]
    return [file for file in related if not any(_begins_with(file, s) for s in longer_stems)]


def night_stem(recording: Path) -> str:
    """What the names of a recording's scorings begin with, in lower case."""
    if sleep_edf := _SLEEP_EDF.fullmatch(recording.name.lower()):
        return sleep_edf[1]
    return _RECORDING_PART.sub("", recording.stem.casefold())


def _begins_with(file: Path, stem: str) -> bool:
    name = file.name.casefold()
    return name.startswith(stem) and not name[len(stem) :][:1].isalnum()


def _resmed_events(recording: Path, siblings: Sequence[Path]) -> list[Path]:
    """The event list that was opened last before this session."""
    session = _resmed_time(recording)
    if session is None:
        return []
    lists = [
        (opened, file)
        for file in siblings
        if file.stem.upper().endswith("EVE") and (opened := _resmed_time(file))
        if timedelta(minutes=-1) <= session - opened < timedelta(days=1)
    ]
    return [max(lists)[1]] if lists else []


def _resmed_time(path: Path) -> datetime | None:
    match = _RESMED.fullmatch(path.name.lower())
    try:
        return datetime.strptime(match[1], "%Y%m%d_%H%M%S") if match else None
    except ValueError:
        return None


def _nsrr_annotations(recording: Path) -> list[Path]:
    """NSRR keeps the scorings in two trees beside `edfs`, and both say the same."""
    path = recording.absolute()
    edfs = next((folder for folder in path.parents if folder.name == "edfs"), None)
    if edfs is None:
        return []
    files = (
        edfs.with_name(tree)
        / path.parent.relative_to(edfs)
        / f"{path.stem}-{tree.split('-')[-1]}.xml"
        for tree in _NSRR_FOLDERS
    )
    return [file for file in files if file.is_file()][:1]


def _is_own_output(path: Path) -> bool:
    match = _OWN_OUTPUT.fullmatch(path.name)
    if not match or not (findings := path.with_name(f"{match[1]}.json")).is_file():
        return False
    with open_text(findings) as file:
        text = file.read()
    # A file that those findings were made from is the lab's, though it has an output's name.
    was_used = re.search(f'{SCORED_IN} ([^"]*, )?{re.escape(path.name)}', text)
    return '"format_version"' in text and not was_used


def _is_usable(path: Path) -> bool:
    """A broken scoring, or one in need of stage codes, is kept so that its error is seen."""
    try:
        sheet = read_sheet(path, None)
    except SomnophoneError:
        return looks_like_scoring(path)
    coded = sum(code_of(entry.text) is not None for entry in sheet.entries)
    needs_codes = 2 * coded > len(sheet.entries) and not is_edf(path)
    return holds_track(sheet) or needs_codes
