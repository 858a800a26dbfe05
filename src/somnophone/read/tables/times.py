"""A table's time column as rising seconds from its first row."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from somnophone.clock import DAY_S, Clock, format_hms
from somnophone.errors import SomnophoneError
from somnophone.read.tables.axis import Seconds, usual_step
from somnophone.read.tables.columns import Plan
from somnophone.read.tables.rows import Rows
from somnophone.read.text.dates import Readings, possible_dates, unwrap_midnight
from somnophone.read.text.headers import stated_start
from somnophone.terms import DateOrder

Order = DateOrder | str | None

_UNIX_SECONDS = (6e8, 4e9)
_SPREADSHEET_DAYS = (31_000, 73_000)
_SLOWEST_STEP_S = 15.0
_LARGEST_TIME = 1e19
_HOUR_S = 3600.0
# Rows that arrive in packets may be written a little out of order.
_DISORDER_STEPS = 3
_DISORDER_S = 2.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Times:
    """
    Attributes:
        elapsed: Rising from 0, in seconds unless `in_seconds` is false.
        order: The rows in order of time, if the file has them otherwise.
    """

    elapsed: Seconds
    in_seconds: bool
    start: Clock | None
    order: NDArray[np.intp] | slice
    notes: tuple[str, ...]


def header_start(plan: Plan, order: Order) -> tuple[Clock | None, list[str]]:
    """The start that the lines above the rows state."""
    stamp = stated_start(plan.layout)
    return _clock(stamp.second_of_day, stamp.day, order) if stamp else (None, [])


def read_times(path: Path, plan: Plan, rows: Rows, date_order: Order) -> Times:
    """The time column of `rows` is used up."""
    assert plan.time
    assert rows.times is not None
    elapsed, scale_s = rows.times, plan.time.scale_s
    if not -_LARGEST_TIME < elapsed.min() <= elapsed.max() < _LARGEST_TIME:
        raise SomnophoneError(path, "its times are out of all range", "Give them in seconds.")
    if plan.time.clock:
        start, notes = _add_days(path, plan, rows, elapsed, date_order)
        scale_s = 1.0
    else:
        start, notes = header_start(plan, date_order)
        if calendar := _calendar_time(elapsed, scale_s):
            start, scale_s, notes = calendar
    elapsed -= elapsed.min()
    elapsed *= scale_s or 1.0
    order = _in_order(path, plan, rows, elapsed, notes)
    elapsed = elapsed[order]
    return Times(
        elapsed=elapsed - elapsed[0] if elapsed[0] else elapsed,
        in_seconds=scale_s is not None,
        start=start,
        order=order,
        notes=tuple(notes),
    )


def _calendar_time(
    numbers: Seconds, scale_s: float | None
) -> tuple[Clock, float, list[str]] | None:
    """Start, unit and any note, if the numbers are Unix times or a spreadsheet's days."""
    first = float(numbers.min())
    for unit_s in [scale_s] if scale_s else [1.0, 1e-3, 1e-6, 1e-9]:
        if _UNIX_SECONDS[0] < first * unit_s < _UNIX_SECONDS[1]:
            start = Clock.at(datetime(1970, 1, 1) + timedelta(seconds=first * unit_s))
            note = f"it has Unix times, so its start, {start}, is in UTC; --offset moves it"
            return start, unit_s, [note]
    in_range = not scale_s and _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1]
    if in_range and 0 < usual_step(numbers) * DAY_S <= _SLOWEST_STEP_S:
        elapsed = timedelta(seconds=round(first * DAY_S, 2))
        return Clock.at(datetime(1899, 12, 30) + elapsed), float(DAY_S), []
    return None


def _add_days(
    path: Path, plan: Plan, rows: Rows, seconds: Seconds, order: Order
) -> tuple[Clock | None, list[str]]:
    """Make seconds of the day run on through the night, and give the clock of the earliest."""
    assert rows.day_numbers is not None
    used = np.flatnonzero(np.bincount(rows.day_numbers))
    days = [day for number in used if (day := rows.days[number])]
    # Some exports give the date only in their first row, or keep the evening's all night.
    if len(days) < len(used) or len(days) == 1:
        unwrap_midnight(seconds)
        first_s = float(seconds.min())
        stated = stated_start(plan.layout)
        if not days and stated and first_s == 0:
            return header_start(plan, order)
        if not days and first_s == 0:
            return None, []
        day = days[0] if days else stated.day if stated else None
        late = not days and stated is not None and first_s < stated.second_of_day - DAY_S / 2
        return _clock(first_s + late * DAY_S, day, order)
    readings = possible_dates(days, order)
    if not readings:
        raise SomnophoneError(
            path, "some dates have the day first and some the month", "Write them one way."
        )
    offsets_s = np.zeros(len(rows.days))
    offsets_s[used] = [(day - readings[0][0]).days * DAY_S for day in readings[0]]
    seconds += offsets_s[rows.day_numbers]
    return Clock(0.0, readings[0][0]).shifted(float(seconds.min())), []


def _clock(seconds: float, day: Readings | None, order: Order) -> tuple[Clock, list[str]]:
    dates = [reading[0] for reading in possible_dates([day], order)] if day else []
    if len(dates) < 2:
        return Clock(0.0, next(iter(dates), None)).shifted(seconds), []
    note = (
        f"its date may be {dates[0]} or {dates[1]}, so only its time of day is used; "
        "--date-order dmy or mdy settles it"
    )
    return Clock(seconds % DAY_S), [note]


def _in_order(
    path: Path, plan: Plan, rows: Rows, elapsed: Seconds, notes: list[str]
) -> NDArray[np.intp] | slice:
    steps = np.diff(elapsed)
    back = np.flatnonzero(steps < 0)
    if not len(back):
        return slice(None)
    if not (steps > 0).any() and len(back) > 1:
        return slice(None, None, -1)
    slack_s = max(_DISORDER_S, _DISORDER_STEPS * float(np.median(np.abs(steps[:100_000]))))
    jumps = back[steps[back] < -slack_s]
    if plan.time and plan.time.clock and len(jumps) == 1 and abs(steps[jumps[0]] + _HOUR_S) < 61:
        elapsed[jumps[0] + 1 :] += _HOUR_S
        notes.append("its clock goes back by an hour, as when summer time ends; the rows run on")
    elif len(jumps):
        line = plan.layout.first_line + np.flatnonzero(rows.kept)[jumps[0] + 1] + 1
        raise SomnophoneError(
            path,
            f"its time goes back by {format_hms(-steps[jumps[0]])} on line {line}",
            "Correct that time, or give each recording a file of its own.",
        )
    else:
        notes.append(f"{len(back)} rows are out of order and are put in order of time")
    return np.argsort(elapsed, kind="stable")
