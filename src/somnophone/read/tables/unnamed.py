"""Roles for columns whose names do not give one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from somnophone.night import Samples
from somnophone.read.tables.columns import OXIMETRY, Column, with_options
from somnophone.settings import Settings
from somnophone.terms import Role

_PAPER_ROLES = (Role.FLOW, Role.SPO2, Role.PULSE)
_USUAL_SPO2_PERCENT = (75, 100)
_USUAL_PULSE_BPM = (25, 220)


def may_need_roles(columns: Sequence[Column], settings: Settings) -> bool:
    return len(columns) <= max(len(_PAPER_ROLES), len(settings.rates_hz))


def with_roles(
    columns: Sequence[Column], values: Mapping[int, Samples], settings: Settings, *, timed: bool
) -> tuple[list[Column], list[str]]:
    """By their values where these are the paper's three columns, else in the order of `--rate`."""
    if not may_need_roles(columns, settings):
        return list(columns), []
    roles = _by_values(columns, values)
    unnamed = not any(column.role for column in columns)
    if unnamed and len(settings.rates_hz) == len(columns) and (not timed or len(columns) == 1):
        given = [Role(role) for role in settings.rates_hz]
        roles = roles if set(roles) == set(given) else given
    if not roles:
        return list(columns), []
    pairs = list(zip(columns, roles, strict=True))
    guessed = ", ".join(f"{column.label} as {role}" for column, role in pairs if not column.role)
    settled = [
        with_options(replace(column, role=role, settled=True), settings) for column, role in pairs
    ]
    return settled, [f"it is read with {guessed}; --channel changes that"] if guessed else []


def _by_values(columns: Sequence[Column], values: Mapping[int, Samples]) -> list[Role]:
    if len(columns) not in (len(OXIMETRY), len(_PAPER_ROLES)):
        return []
    # Two named columns are not oximetry just for lying in its range.
    if len(columns) == len(OXIMETRY) and not all(c.label.startswith("column ") for c in columns):
        return []
    leading = _PAPER_ROLES[: -len(OXIMETRY)] if len(columns) > len(OXIMETRY) else ()
    levels = [_level(values[column.index]) for column in columns[-2:]]
    for order in (OXIMETRY, OXIMETRY[::-1]):
        level = dict(zip(order, levels, strict=True))
        spo2_percent = level[Role.SPO2] * (100 if level[Role.SPO2] <= 1 else 1)
        roles = [*leading, *order]
        if (
            _USUAL_SPO2_PERCENT[0] <= spo2_percent <= _USUAL_SPO2_PERCENT[1]
            and _USUAL_PULSE_BPM[0] <= level[Role.PULSE] <= _USUAL_PULSE_BPM[1]
            and all(c.role in (None, role) for c, role in zip(columns, roles, strict=True))
        ):
            return roles
    return []


def _level(values: Samples) -> float:
    readings = values[values > 0]
    return float(np.median(readings[:: len(readings) // 100_000 + 1])) if len(readings) else 0.0
