"""What a user should know about the channels that were chosen."""

from collections.abc import Mapping, Sequence

from somnophone.read.inputs import listed
from somnophone.read.roles.choice import LEFT_OUT, Candidate
from somnophone.read.roles.table import DOUBTFUL
from somnophone.settings import Settings
from somnophone.spans import Span, intersect
from somnophone.terms import Role


def choice_warnings(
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
