"""What the names of columns and of `key: value` lines say about time."""

import re

from somnophone.read.text.dates import Stamp, parse_date, parse_stamp
from somnophone.read.text.decoding import fold
from somnophone.read.text.layout import Layout
from somnophone.read.text.numbers import SECONDS_PER_UNIT, split_unit

TIME_NAMES = re.compile(
    r"(?:(?:elapsed|relative|rel|unix|epoch|clock|sample) ?)?"
    r"(?:t|ts|time|time ?stamps?|times|zeit|uhrzeit|temps|heure|tiempo|hora|tempo|ora|tijd|tid"
    r"|czas|время|时间|時間|時刻)|elapsed|date ?time|"
)
_DATE_NAMES = re.compile(r"(?:start ?|recording )?(?:date|datum|fecha|data|dato|day)")
_START_KEYS = re.compile(r"(?:recording )?start ?(?:time|date|date time|zeit|datum)?")


def name_and_scale(layout: Layout, column: int) -> tuple[str, float | None]:
    """A column's folded name without its unit of time, and the seconds in that unit."""
    header = layout.header[column] if column < len(layout.header) else ""
    name, unit = split_unit(header)
    unit = unit or (layout.units[column] if column < len(layout.units) else "")
    words = fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)).split()
    if words and words[-1] in SECONDS_PER_UNIT:
        unit = words.pop()
        words = words[:-1] if words[-1:] == ["in"] else words
    return " ".join(words), SECONDS_PER_UNIT.get(fold(unit))


def clock_columns(layout: Layout) -> tuple[list[int], int | None]:
    """The columns that hold times of day, and the one that holds bare dates."""
    times, dates = [], []
    for i, column in enumerate(layout.columns):
        cells = [cell for cell in column if cell][:20]
        is_date = 2 * sum(bool(parse_date(cell)) for cell in cells) > len(cells)
        is_time = 2 * sum(bool(parse_stamp(cell)) for cell in cells) > len(cells)
        # 14.01.01 could be either, but a time of day does not stand still.
        named_date = _DATE_NAMES.fullmatch(name_and_scale(layout, i)[0])
        if is_date and (not is_time or named_date or len(cells) > 5 > 2 * len(set(cells))):
            dates.append(i)
        elif is_time:
            times.append(i)
    return times, next(iter(dates), None)


def stated_start(layout: Layout) -> Stamp | None:
    """The start that the lines above the rows give."""
    values = [value for key, value in layout.details.items() if _START_KEYS.fullmatch(key)]
    stamp = next(filter(None, (parse_stamp(value) for value in values if ":" in value)), None)
    day = next(filter(None, map(parse_date, values)), None)
    return stamp and Stamp(stamp.second_of_day, stamp.day or day)
