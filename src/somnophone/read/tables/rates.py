"""The rate of a table's rows, and of the slow columns that share them.

A slow column is shorter than the others, or has values only in some rows, or repeats each value.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from somnophone.errors import SomnophoneError
from somnophone.night import Samples
from somnophone.read.tables.axis import Axis, axis_of, usual_step
from somnophone.read.tables.columns import OXIMETRY, Column
from somnophone.read.text.decoding import quoted
from somnophone.terms import Role

# The layout of Zelada Cisneros et al.: nasal pressure, SpO2 and pulse.
PAPER_RATE_HZ = 500.0
OXIMETER_RATE_HZ = 1.0
# No oximeter's reading changes more often than the heart beats.
_FASTEST_CHANGE_HZ = 5.0
# With fewer changes than this, the stretches between them may all be multiples of the true one.
_TELLING_CHANGES = 20
_SHORTER_SHARE = 0.55


@dataclass(frozen=True, eq=False)
class Placed:
    """A column's values, the axis that they lie on, and the rate at which to give them out."""

    values: Samples
    axis: Axis
    rate_hz: float
    note: str = ""


def row_rate_hz(
    path: Path, columns: Sequence[Column], values: Mapping[int, Samples], stated_hz: float | None
) -> tuple[float, list[str]]:
    """For a table whose rows have no times in a known unit."""
    loaded = [column for column in columns if column.index in values]
    fast = [column for column in loaded if column.role not in (*OXIMETRY, None)]
    shares = {column: _rows_per_value(column, values[column.index]) for column in loaded}
    full = [c for c in fast or loaded if not _is_sparse(_filled(c, values[c.index]))]
    if rates_hz := [column.rate_hz for column in full if column.rate_hz]:
        return max(rates_hz), []
    if stated_hz:
        return stated_hz, []
    for column in loaded:
        if column.rate_hz and shares[column] > 1:
            rate_hz = column.rate_hz * shares[column]
            note = f"it has {shares[column]} rows to each value of {column.label}: {rate_hz:g} Hz"
            return rate_hz, [note]
    roles = {column.role for column in loaded}
    if Role.FLOW in roles and _is_papers_layout([c for c in loaded if c.role in OXIMETRY], values):
        note = (
            f"it has {PAPER_RATE_HZ:g} rows to each oximeter reading, so it is read as flow at "
            f"{PAPER_RATE_HZ:g} Hz and oximetry at {OXIMETER_RATE_HZ:g} Hz; --rate changes that"
        )
        return PAPER_RATE_HZ, [note]
    role = next((column.role for column in fast or loaded if column.role), None)
    naming = f' and --channel ROLE="{columns[0].label}"' if role is None and columns[1:] else ""
    raise SomnophoneError(
        path,
        "it has no times in a known unit, so its sampling rate is unknown",
        f"Give it as --rate {role or 'ROLE'}=HZ{naming}, or add a column named time (s).",
    )


def _is_papers_layout(oximetry: Sequence[Column], values: Mapping[int, Samples]) -> bool:
    shares = {_rows_per_value(column, values[column.index]) for column in oximetry}
    if shares - {0, 1}:
        return PAPER_RATE_HZ in shares
    # There are few changes, or a lost row has put some out of step.
    changes = [np.diff(_changes(values[column.index]), prepend=0) for column in oximetry]
    stretches = np.concatenate([np.empty(0, np.intp), *changes])
    return len(stretches) > 0 and bool(np.mean(stretches % PAPER_RATE_HZ == 0) >= 0.9)


def _rows_per_value(column: Column, values: Samples) -> int:
    """0 where the column does not show it."""
    filled = _filled(column, values)
    if len(filled) < 2:
        return 0
    if _is_sparse(filled):
        return round(usual_step(filled.astype(np.float64)))
    if (extent := int(filled[-1]) + 1) <= _SHORTER_SHARE * len(values) and column.role in OXIMETRY:
        # The last second may be cut short, or have no reading.
        near = abs(len(values) / PAPER_RATE_HZ - extent) <= max(1, 0.01 * extent)
        return int(PAPER_RATE_HZ) if near else round(len(values) / extent)
    if column.role not in OXIMETRY:
        return 1
    changes = _changes(values)
    return int(np.gcd.reduce(np.diff(changes))) if len(changes) > _TELLING_CHANGES else 0


def place(path: Path, column: Column, values: Samples, axis: Axis) -> Placed:
    filled = _filled(column, values)
    if len(filled) < 2:
        return Placed(values, axis, axis.rate_hz)
    if _is_sparse(filled) or (not axis.even and len(filled) < len(values)):
        times_s = axis.times_of(filled)
        if step_s := usual_step(times_s):
            own = axis_of(times_s - (times_s[0] + 1e-6) % step_s + 1e-6)
            return Placed(values[filled], own, own.rate_hz)
    if column.role not in OXIMETRY and not column.rate_hz:
        return Placed(values, axis, axis.rate_hz)

    extent = int(filled[-1]) + 1
    if extent <= _SHORTER_SHARE * len(values):
        shorter = _as_shorter(path, column, values[:extent], axis)
        if shorter:
            return shorter
    return Placed(values, axis, _repeated_rate_hz(column, values, axis))


def _as_shorter(path: Path, column: Column, values: Samples, axis: Axis) -> Placed | None:
    """A column that ends early is slower than its rows, unless its sensor merely came off."""
    rate_hz = min(column.rate_hz or OXIMETER_RATE_HZ, axis.rate_hz)
    expected = axis.duration_s * rate_hz
    change_hz = len(_changes(values)) / len(values) * axis.rate_hz
    too_lively = column.role in OXIMETRY and change_hz > _FASTEST_CHANGE_HZ
    if len(values) > 1.05 * expected + 2:
        if not too_lively:
            return None
        raise SomnophoneError(
            path,
            f"the column {quoted(column.label)} is shorter than the others, with {len(values)} "
            f"values for {axis.duration_s:g} s, so its rate is not {rate_hz:g} Hz",
            f"Give it as --rate {column.role}=HZ.",
        )
    whole = len(values) >= 0.9 * expected - 1
    repeated = _shortest_stretch_s(values, axis) * rate_hz > 0.9
    # A sensor may come off just where a slower column would end.
    if repeated and len(_changes(values)) > _TELLING_CHANGES:
        return None
    if not whole and (repeated or axis.rate_hz <= _FASTEST_CHANGE_HZ):
        return None
    note = f"at {rate_hz:g} Hz, {quoted(column.label)} ends early; --rate {column.role}=HZ sets it"
    return Placed(values.copy(), Axis(rate_hz, len(values)), rate_hz, "" if whole else note)


def _shortest_stretch_s(values: Samples, axis: Axis) -> float:
    return float(np.diff(_changes(values)).min(initial=len(values))) / axis.rate_hz


def _repeated_rate_hz(column: Column, values: Samples, axis: Axis) -> float:
    """The slowest rate at which every value of the column still appears."""
    shortest_s = _shortest_stretch_s(values, axis)
    if column.rate_hz and shortest_s * column.rate_hz > 0.9:
        return min(column.rate_hz, axis.rate_hz)
    if column.role not in OXIMETRY or axis.rate_hz <= _FASTEST_CHANGE_HZ:
        return axis.rate_hz
    return OXIMETER_RATE_HZ if shortest_s > 0.9 else min(axis.rate_hz, round(1 / shortest_s))


def _filled(column: Column, values: Samples) -> NDArray[np.intp]:
    """The rows with a value. Programs that cannot leave a cell empty write 0 for oximetry."""
    return np.flatnonzero(values > 0 if column.role in OXIMETRY else ~np.isnan(values))


def _is_sparse(filled: NDArray[np.intp]) -> bool:
    return bool(np.count_nonzero(np.diff(filled[:100_000]) > 1) > 0.2 * len(filled[:100_000]))


def _changes(values: Samples) -> NDArray[np.intp]:
    return np.flatnonzero((values[1:] < values[:-1]) | (values[1:] > values[:-1])) + 1
