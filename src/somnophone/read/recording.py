"""Files of one night in, a `Night` out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from somnophone.clock import Clock
from somnophone.errors import SomnophoneError
from somnophone.night import Channel, FlowSensor, Night
from somnophone.read.inputs import InputFile, list_inputs, listed, read_sources
from somnophone.read.kinds import FileKind
from somnophone.read.roles.choice import LEFT_OUT, Candidate, choose, is_called, rule_of
from somnophone.read.roles.references import mastoid_derivations
from somnophone.read.roles.table import DOUBTFUL
from somnophone.read.source import Source
from somnophone.read.timeline import Placed, names_file, place
from somnophone.read.traces import join_channels
from somnophone.settings import AUTO_SCORING, Settings
from somnophone.spans import Span, intersect
from somnophone.terms import Role

# These only help to read the others.
_NOT_ENOUGH = frozenset({Role.PULSE, Role.EOG, Role.EMG})
_CHANNELS_LISTED = 60


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How the inputs were understood. `span` is the part of the timeline that is the night."""

    files: Sequence[Placed]
    used_files: Sequence[Placed]
    idle_sources: Sequence[Source]
    candidates: Sequence[Candidate]
    chosen: Mapping[Role, Candidate]
    span: Span
    start: Clock | None
    warnings: tuple[str, ...]

    @property
    def duration_s(self) -> float:
        return round(self.span[1] - self.span[0], 9)

    @property
    def is_enough(self) -> bool:
        return bool(self.chosen.keys() - _NOT_ENOUGH)


def read_night(paths: Sequence[Path], settings: Settings) -> Night:
    """Join the files, or those in a folder, on their clocks and give their channels roles."""
    reading = understand(paths, list_inputs(paths), settings)
    if not reading.is_enough:
        raise _nothing_usable(paths[0], reading)
    channels = {
        role: Channel(
            label=candidate.trace.name,
            rate_hz=candidate.trace.rate_hz,
            blocks=partial(candidate.blocks, reading.span),
            unit="%" if role is Role.SPO2 else candidate.trace.channel.unit,
            flow_sensor=candidate.rule.sensor if role is Role.FLOW else FlowSensor.UNKNOWN,
        )
        for role, candidate in reading.chosen.items()
    }
    return Night(
        duration_s=reading.duration_s,
        channels=channels,
        start=reading.start,
        warnings=reading.warnings,
        simulated=any(file.source.simulated for file in reading.used_files),
    )


def recording_files(paths: Sequence[Path]) -> tuple[Path, ...]:
    """Every file that `read_night` reads signals from."""
    files = (file for file in list_inputs(paths) if file.kind.holds_signals)
    return tuple(path for file in files for path in (file.path, *file.parts))


def understand(paths: Sequence[Path], inputs: Sequence[InputFile], settings: Settings) -> Reading:
    sources, passed_over = read_sources(paths, inputs, settings)
    _check_offsets(inputs, settings)
    # A card's summary of a whole year must not be taken for another night.
    active = [source for source in sources if _may_serve(source, settings)] or sources[:1]
    files, zero, alignment = place(active, settings.offsets_s)
    traces = join_channels(files)
    chosen, candidates = choose(
        [*traces, *mastoid_derivations(traces)], _span(files), settings.channels
    )
    used = [file for file in files if any(file in c.trace.files for c in chosen.values())]
    span = _span(used or files)
    warnings = [
        *(warning for file in files for warning in file.source.warnings),
        *passed_over,
        *alignment,
        *_choice_warnings(chosen, candidates, settings),
    ]
    if settings.rates_hz and not any(file.kind is FileKind.TABLE for file in inputs):
        warnings.append("--rate is for tables; these files state their own rates.")
    return Reading(
        files=files,
        used_files=used,
        idle_sources=[source for source in sources if source not in active],
        candidates=candidates,
        chosen=chosen,
        span=span,
        start=zero and zero.shifted(span[0]),
        warnings=tuple(warnings),
    )


def _span(files: Sequence[Placed]) -> Span:
    return min(file.onset_s for file in files), max(file.end_s for file in files)


def _may_serve(source: Source, settings: Settings) -> bool:
    asked = [
        label.rpartition("#")[0] if "#" in label else label for label in settings.channels.values()
    ]
    return any(
        rule_of(channel).role or any(is_called(channel.label, label) for label in asked)
        for channel in source.channels
    )


def _check_offsets(inputs: Sequence[InputFile], settings: Settings) -> None:
    if AUTO_SCORING in settings.scoring:
        return
    paths = [*(file.path for file in inputs), *map(Path, settings.scoring)]
    for key in settings.offsets_s:
        if not any(names_file(key, path) for path in paths):
            raise SomnophoneError(
                f"--offset {key}",
                f"no input has this name; found: {listed(path.name for path in paths)}",
                "Give one of these.",
            )


def _choice_warnings(
    chosen: Mapping[Role, Candidate], candidates: Sequence[Candidate], settings: Settings
) -> list[str]:
    warnings = []
    oximeters = [c.trace.name for c in candidates if c.rule.role is Role.SPO2]
    left_out = settings.channels.get(Role.SPO2, "").casefold() == LEFT_OUT
    if oximeters and Role.SPO2 not in chosen and not left_out:
        warnings.append(f"{listed(oximeters)} has no valid reading, so the night has no SpO2.")
    spans = {role: _covered(candidate) for role, candidate in chosen.items()}
    for role, candidate in chosen.items():
        name, change = candidate.trace.name, f"Change this with --channel {role}=LABEL."
        if candidate.rule.weight <= DOUBTFUL:
            warnings.append(f"{name} is used as {role} because it looks like breathing. {change}")
        # Files that name one sensor differently are not joined, since their gains may differ.
        elsewhere = [
            rival.trace.name
            for rival in candidates
            if rival.rule.role is role and not intersect(_covered(rival), spans[role])
        ]
        if elsewhere and role not in settings.channels:
            warnings.append(
                f"{name} is used as {role}; {listed(elsewhere)} covers another part of the night "
                f"and is not. {change}"
            )
    first = next(iter(chosen), None)
    apart = [role for role in chosen if first and not intersect(spans[role], spans[first])]
    if first and apart:
        warnings.append(
            f"By their clocks, {listed(apart)} and {first} were never recorded together. "
            "If a clock is wrong, correct it with --offset FILE=SECONDS."
        )
    return warnings


def _covered(candidate: Candidate) -> list[Span]:
    return [(file.onset_s, file.end_s) for file in candidate.trace.files]


def _nothing_usable(subject: Path, reading: Reading) -> SomnophoneError:
    def described(name: str, candidate: Candidate | None, meaning: str) -> str:
        return f"{name} ({'no valid reading' if candidate and candidate.is_empty else meaning})"

    found = [described(c.trace.name, c, c.rule.meaning) for c in reading.candidates] + [
        described(channel.label, None, rule_of(channel).meaning)
        for source in reading.idle_sources
        for channel in source.channels
    ]
    notes = "".join(f" {warning}" for warning in reading.warnings[:3])
    return SomnophoneError(
        subject,
        "no channel of breathing, SpO2, EEG, sound or a mattress can be used; "
        f"found: {listed(found, _CHANNELS_LISTED)}.{notes}",
        "Name one with --channel ROLE=LABEL, where ROLE is one of "
        f"{', '.join(role for role in Role if role not in _NOT_ENOUGH)}.",
    )
