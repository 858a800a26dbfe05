"""Numbers as any locale writes them."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_ACCOUNTING_MINUS = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_MISSING = re.compile(r"[-\u2013\u2014.?*]*|n/?a|[+-]?(?:nan|inf|infinity)|null|none|#\S+", re.I)
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "seg"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}


def is_missing(cell: str) -> bool:
    """Empty, or one of the usual marks for no value."""
    return _MISSING.fullmatch(cell) is not None


def parse_number(cell: str, thousands: str = "") -> float | None:
    """A finite number, or None. A lone point or comma is decimal unless it is `thousands`."""
    text = cell.replace("\u2212", "-").removesuffix("%").rstrip()
    if negative := _ACCOUNTING_MINUS.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    plain = _PLAIN.fullmatch(text)
    grouped = (thousands or not plain) and _GROUPED.fullmatch(text)
    if grouped and (not plain or grouped[1] == thousands):
        text = text.replace(grouped[1], "")
    elif not plain:
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) else None


def thousands_mark(columns: Sequence[Sequence[str]]) -> str:
    """The mark that groups digits in these cells, where they show one; `1,234` alone does not."""
    numbers = [[cell for cell in column if parse_number(cell) is not None] for column in columns]
    decimal = {
        mark
        for mark in ".,"
        for column in numbers
        for cell in column
        if mark in cell and not ((grouped := _GROUPED.fullmatch(cell)) and grouped[1] == mark)
    }
    if decimal:
        return "".join({".", ","} - decimal)
    marks = (mark for mark in ".," for column in numbers if _rises_past_a_thousand(column, mark))
    return next(marks, "")


def _rises_past_a_thousand(column: Sequence[str], mark: str) -> bool:
    """As in 960, 990, 1.020: only as thousands do these numbers keep rising."""
    grouped = [parse_number(cell, mark) or 0 for cell in column]
    decimal = [parse_number(cell) or 0 for cell in column]
    passes = any(100 <= before < 1000 <= after for before, after in pairwise(grouped))
    return passes and grouped == sorted(grouped) and decimal != sorted(decimal)


def split_unit(header: str) -> tuple[str, str]:
    """`SpO2 (%)` as its name and its unit."""
    match = _UNIT.search(header)
    if match and match.start():
        return header[: match.start()].strip(), match[1].strip()
    return header, ""
