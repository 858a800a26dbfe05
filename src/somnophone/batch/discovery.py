"""Find the nights of an archive, and the audio and scoring files that are named after them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from somnophone.batch.grouping import may_hold_signals, recordings_in
from somnophone.batch.plan import Plan, PlannedNight, key_of, with_distinct_keys
from somnophone.batch.walk import Listing, walk
from somnophone.read.kinds import FileKind
from somnophone.read.physionet import wfdb_parts
from somnophone.read.scoring.find import is_named_as_scoring, night_stem

# Only a folder with such a name holds files of nights that lie elsewhere. Without this,
# one patient's `night.wav` would join the next patient's `night.edf`.
_COMPANION_FOLDER = re.compile(
    r"(?<![a-z])(annot|scor(e|ing)|events?\b|stag(es|ing)|hypno|labels?\b|reference|xmls?\b"
    r"|audio|sounds?\b|wavs?\b|mic(rophone)?s?\b)",
    re.IGNORECASE,
)
_NAME_BREAK = re.compile(r"[\W_]|$")
_Place = tuple[tuple[str, ...], str]  # a folder's parts, and a stem


@dataclass(eq=False)
class _Draft:
    """A night that is still gathering its files. `named` is its output's path in the archive."""

    named: Path
    folder: Path
    inputs: list[Path]
    signal_files: list[Path]
    scorings: list[Path] = field(default_factory=list)
    scored_copies: list[Path] = field(default_factory=list)


class _Directory:
    """Nights by folder and stem, and by that folder with any one of its parts left out."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._exact: dict[_Place, list[_Draft]] = defaultdict(list)
        self._parallel: dict[_Place, list[_Draft]] = defaultdict(list)

    def add(self, draft: _Draft, stem: str) -> None:
        parts = draft.folder.relative_to(self._root).parts
        self._exact[parts, stem].append(draft)
        for shorter in {parts[:i] + parts[i + 1 :] for i in range(len(parts))}:
            self._parallel[shorter, stem].append(draft)

    def owners(self, path: Path) -> list[_Draft]:
        """The nights in its own folder that a file is named after, or else one parallel night."""
        parts = path.parent.relative_to(self._root).parts
        name = path.name.casefold()
        ends = [match.start() for match in _NAME_BREAK.finditer(name)]
        stems = [night_stem(path), *(name[:end] for end in reversed(ends))]
        for stem in stems:
            if near := self._exact.get((parts, stem)):
                return near
        markers = [i for i, part in enumerate(parts) if _COMPANION_FOLDER.search(part)]
        for stem in stems:
            for place in ((parts[:i] + parts[i + 1 :], stem) for i in markers):
                if far := self._exact.get(place) or self._parallel.get(place):
                    return far if len(far) == 1 else []
        return []


def discover(root: Path, out_dir: Path, *, per_folder: bool, labels: Collection[str]) -> Plan:
    """`labels` are the channels that the user has named."""
    warnings: list[str] = []
    directory = _Directory(root)
    drafts: list[_Draft] = []
    loose: Listing = {}
    scored_copies: list[_Draft] = []
    for folder, listing in walk(root, out_dir, warnings):
        for path, kind in listing.items():
            if kind is FileKind.TABLE and not may_hold_signals(path, labels):
                listing[path] = FileKind.OTHER
        found = list(_nights_in(folder, listing, per_folder=per_folder))
        for draft, stem in found:
            first, *others = draft.inputs
            is_edf = not others and listing.get(first) is FileKind.EDF
            if is_edf and is_named_as_scoring(first):
                scored_copies.append(draft)
            else:
                drafts.append(draft)
                directory.add(draft, stem)
        used = {path for draft, _ in found for path in (*draft.signal_files, *draft.scorings)}
        loose |= {path: kind for path, kind in listing.items() if path not in used}
    for copy in scored_copies:
        owners = directory.owners(copy.inputs[0])
        for draft in owners:
            draft.scored_copies += copy.inputs
        if not owners:
            drafts.append(copy)
            directory.add(copy, night_stem(copy.inputs[0]))
    phones = []
    for path in (path for path, kind in loose.items() if kind is FileKind.AUDIO):
        owners = directory.owners(path)
        for draft in owners:
            draft.inputs.append(path)
            draft.signal_files.append(path)
        if not owners:
            phones.append(_alone(path))
    for draft in phones:
        directory.add(draft, night_stem(draft.inputs[0]))
    left_over = []
    for path, kind in loose.items():
        owners = directory.owners(path) if kind is FileKind.SCORING else []
        for draft in owners:
            draft.scorings.append(path)
        if not owners and kind not in (FileKind.AUDIO, FileKind.OUTPUT):
            left_over.append(path)
    return Plan(
        nights=with_distinct_keys(_planned(root, draft) for draft in (*drafts, *phones)),
        left_over=tuple(sorted(left_over)),
        warnings=tuple(warnings),
    )


def _nights_in(folder: Path, listing: Listing, *, per_folder: bool) -> Iterator[tuple[_Draft, str]]:
    groups, alone = recordings_in(folder, listing)
    signals = [path for path, kind in listing.items() if kind.holds_signals]
    grouped = [path for paths in groups.values() for path in paths]
    parts = [part for path in alone if listing[path] is FileKind.WFDB for part in wfdb_parts(path)]
    if signals and (per_folder or (len(groups) == 1 and len(grouped) == len(signals))):
        scorings = [path for path, kind in listing.items() if kind is FileKind.SCORING]
        yield _Draft(folder, folder, [folder], [*signals, *parts], scorings), folder.name.casefold()
        return
    for name, paths in groups.items():
        yield _Draft(folder / name, folder, list(paths), list(paths)), name.casefold()
    segments = set(parts)
    for path in alone:
        if path not in segments:
            draft = _alone(path)
            draft.signal_files += wfdb_parts(path) if listing[path] is FileKind.WFDB else ()
            yield draft, night_stem(path)


def _alone(path: Path) -> _Draft:
    return _Draft(path.with_name(path.stem), path.parent, [path], [path])


def _planned(root: Path, draft: _Draft) -> PlannedNight:
    # NSRR ships each scoring twice, in two dialects.
    twice = any(path.name.endswith("-nsrr.xml") for path in draft.scorings)
    scorings = sorted(
        p for p in draft.scorings if not (twice and p.name.endswith("-profusion.xml"))
    )
    return PlannedNight(
        key=key_of(root, draft.named),
        inputs=tuple(draft.inputs),
        signal_files=tuple(draft.signal_files),
        scorings=tuple(path for path in scorings if path.parent == draft.folder),
        far_scorings=(*(p for p in scorings if p.parent != draft.folder), *draft.scored_copies),
    )
