"""The rate of a table's rows, and of the slow columns that share them.

A slow column is shorter than the others, or has values only in some rows, or repeats each value.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from somnophone.errors import SomnophoneError
from somnophone.night import Samples
from somnophone.read.tables.axis import Axis, axis_of, usual_step
from somnophone.read.tables.columns import OXIMETRY, Column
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
    fast = [c for c in loaded if c.role not in OXIMETRY] or loaded
    shares = {column: _rows_per_value(column, values[column.index]) for column in loaded}
    if rates_hz := [c.rate_hz for c in fast if c.rate_hz and shares[c] == 1]:
        return max(rates_hz), []
    if stated_hz:
        return stated_hz, []
    for column in loaded:
        if column.rate_hz and column in fast and shares[column] == 0:
            return column.rate_hz, []
        if column.rate_hz and shares[column] > 1:
            return column.rate_hz * shares[column], []
    roles = {column.role for column in loaded}
    if Role.FLOW in roles and _is_papers_layout([c for c in loaded if c.role in OXIMETRY], values):
        note = (
            f"it has {PAPER_RATE_HZ:g} rows to each oximeter reading, so it is read as flow at "
            f"{PAPER_RATE_HZ:g} Hz and oximetry at {OXIMETER_RATE_HZ:g} Hz; --rate changes that"
        )
        return PAPER_RATE_HZ, [note]
    role = next((column.role for column in fast if column.role), None)
    naming = f' and --channel ROLE="{columns[0].label}"' if role is None and columns[1:] else ""
    raise SomnophoneError(
        path,
        "it has no times in a known unit, so its sampling rate is unknown",
        f"Give it as --rate {role or 'ROLE'}=HZ{naming}, or add a column named time (s).",
    )


def _is_papers_layout(oximetry: Sequence[Column], values: Mapping[int, Samples]) -> bool:
    shares = {_rows_per_value(column, values[column.index]) for column in oximetry}
    if shares - {0}:
        return PAPER_RATE_HZ in shares
    changes = np.concatenate([[0], *(_changes(values[column.index]) for column in oximetry)])
    return bool(changes.any() and not (changes % PAPER_RATE_HZ).any())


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

    rate_hz = min(column.rate_hz or OXIMETER_RATE_HZ, axis.rate_hz)
    extent = int(filled[-1]) + 1
    change_hz = len(_changes(values[:extent])) / extent * axis.rate_hz
    share = extent / (axis.duration_s * rate_hz)
    if extent <= _SHORTER_SHARE * len(values) and extent <= 1.05 * axis.duration_s * rate_hz + 2:
        # Otherwise the sensor merely came off early, in a table that is slow throughout.
        if share > 0.9 or change_hz > _FASTEST_CHANGE_HZ or axis.rate_hz >= 10 * rate_hz:
            note = f"{column.label} is read at {rate_hz:g} Hz, and then ends early; see --rate"
            own = Axis(rate_hz, extent)
            return Placed(values[:extent].copy(), own, rate_hz, note if share < 0.9 else "")
    elif extent <= _SHORTER_SHARE * len(values) and _cannot_be_repeats(column, change_hz):
        raise SomnophoneError(
            path,
            f"the column {column.label} is shorter than the others, with {extent} values "
            f"for {axis.duration_s:g} s, so its rate is not {rate_hz:g} Hz",
            f"Give it as --rate {column.role}=HZ.",
        )
    return Placed(values, axis, _repeated_rate_hz(column, values, axis))


def _cannot_be_repeats(column: Column, change_hz: float) -> bool:
    return column.role in OXIMETRY and change_hz > _FASTEST_CHANGE_HZ


def _repeated_rate_hz(column: Column, values: Samples, axis: Axis) -> float:
    """The slowest rate at which every value of the column still appears."""
    shortest_s = float(np.diff(_changes(values)).min(initial=len(values))) / axis.rate_hz
    if column.rate_hz and shortest_s * column.rate_hz > 0.9:
        return min(column.rate_hz, axis.rate_hz)
    if column.role not in OXIMETRY or axis.rate_hz <= _FASTEST_CHANGE_HZ:
        return axis.rate_hz
    return OXIMETER_RATE_HZ if shortest_s > 0.9 else min(axis.rate_hz, round(1 / shortest_s))


def _filled(column: Column, values: Samples) -> np.typing.NDArray[np.intp]:
    """The rows with a value. Programs that cannot leave a cell empty write 0 for oximetry."""
    return np.flatnonzero(values > 0 if column.role in OXIMETRY else ~np.isnan(values))


def _is_sparse(filled: np.typing.NDArray[np.intp]) -> bool:
    return bool(np.count_nonzero(np.diff(filled[:100_000]) > 1) > 0.2 * len(filled[:100_000]))


def _changes(values: Samples) -> np.typing.NDArray[np.intp]:
    both_missing = np.isnan(values[1:]) & np.isnan(values[:-1])
    return np.flatnonzero((values[1:] != values[:-1]) & ~both_missing) + 1
