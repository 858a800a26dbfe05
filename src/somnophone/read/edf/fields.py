"""The text, numbers and clock of an EDF header, as vendors really write them."""

import math
import re
from datetime import date

from somnophone.clock import DAY_S, Clock

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_THREE_NUMBERS = re.compile(r"(\d\d?)(?:\D *)?(\d\d?)(?:\D *)?(\d\d?)", re.ASCII)
_STANDARD = re.compile(r"\d\d\.\d\d\.\d\d")
_STARTDATE = re.compile(rf"STARTDATE (\d\d?)-({'|'.join(_MONTHS)})-((?:19|20|21)\d\d)\b")
# EDF+ prescribes this date for a recording whose own is unknown or withheld.
_WITHHELD = date(1985, 1, 1)


def decode(raw: bytes) -> str:
    """UTF-8 where it is valid, else Latin-1: one header can hold both."""
    try:
        return raw.decode()
    except UnicodeDecodeError as error:
        # The width of a field can cut the last character of UTF-8 text in half.
        if error.reason == "unexpected end of data" and not raw[: error.start].isascii():
            return raw[: error.start].decode()
        return raw.decode("latin-1")


def text(raw: bytes) -> str:
    """A field without its padding. What follows a NUL is left over from the writer's memory."""
    return decode(raw.lstrip(b"\0").partition(b"\0")[0]).strip()


def number(raw: bytes) -> float:
    """NaN where the field holds no finite number."""
    try:
        value = float(text(raw).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def start_clock(date_field: str, time_field: str, recording: str) -> tuple[Clock | None, list[str]]:
    """The start, and the repairs that reading it took. A doubtful date is left out."""
    match = _THREE_NUMBERS.fullmatch(time_field)
    hour, minute, second = map(int, match.groups()) if match else (99, 99, 99)
    if hour > 24 or minute > 59 or second > 60:
        return None, [f"the start time {time_field!r} cannot be read, so the file has no clock"]
    day, repairs = _start_day(date_field, recording.upper())
    second_of_day = hour * 3600 + minute * 60 + second
    clock = Clock(0.0, day).shifted(second_of_day)
    if not _STANDARD.fullmatch(time_field) or second == 60 or second_of_day >= DAY_S:
        repairs.append(f"the start time {time_field!r} was read as {Clock(clock.second_of_day)}")
    return clock, repairs


def _start_day(date_field: str, recording: str) -> tuple[date | None, list[str]]:
    # No message quotes a date: warnings are stored with the findings, which may be shared.
    numbers = _THREE_NUMBERS.fullmatch(date_field)
    short = None
    if numbers:
        day, month, year = map(int, numbers.groups())
        short = _date(year + (1900 if year >= 85 else 2000), month, day)
    if short is None:
        return None, ["the start date is not a date, so only the time of day is used"]
    if spelled := _STARTDATE.match(recording):
        full = _date(int(spelled[3]), _MONTHS.index(spelled[2]) + 1, int(spelled[1]))
        if full is None or f"{full:%d%m%y}" != f"{short:%d%m%y}":
            return None, ["the two start dates disagree, so only the time of day is used"]
        short = full
    placeholder = recording.split()[:2] == ["STARTDATE", "X"] and (short.month, short.day) == (1, 1)
    if short == _WITHHELD or placeholder:
        return None, []
    if _STANDARD.fullmatch(date_field):
        return short, []
    return short, ["the start date is not written dd.mm.yy and was read as day, month, year"]


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except ValueError:
        return None
