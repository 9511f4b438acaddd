"""Dates and months as any locale or spreadsheet writes them. `01/02/2021` has two readings, and both are returned."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal

Order = Literal["month first", "day first"]
ORDERS: tuple[Order, ...] = ("month first", "day first")

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:length]: n for n, name in enumerate(_MONTH_NAMES.split(), 1) for length in (3, 4, None)}
_TIME = re.compile(
    r"(?:t|,? |(?<=\d\d\d\d):|(?<=[a-z]\d\d):)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?"
    r" ?(?:[ap]m)? ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
"""A spreadsheet's number for a day since 1982. A lower one may be R's, SAS's or Stata's, which start elsewhere."""
_MILLISECONDS = re.compile(r"\d{7,8}00000")
"""How pandas writes a date in JSON."""
_DAY_MILLISECONDS = 86_400_000
_SERIAL_EPOCH = date(1899, 12, 30)
_LAST_CENTURY_FROM = 69


@lru_cache(4096)
def read_date(text: str, order: Order) -> date | None:
    """The date that lower-case text spells, if any. `order` matters only where day and month are both numbers."""
    text = _WEEKDAY.sub("", _TIME.sub("", text))
    if _SERIAL.fullmatch(text):
        return _SERIAL_EPOCH + timedelta(days=int(text[:5]))
    if _MILLISECONDS.fullmatch(text) and int(text) % _DAY_MILLISECONDS == 0:
        return date(1970, 1, 1) + timedelta(milliseconds=int(text))
    if match := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0)?", text):
        return _date(*match.groups())
    match _parts(text):
        case [year, month, day] if len(year) == 4 and year.isdecimal():
            return _date(year, month, day)
        case [first, second, year] if first in _MONTHS or (order == "month first" and second not in _MONTHS):
            return _date(year, first, second)
        case [day, month, year]:
            return _date(year, month, day)
    return None


def readings(text: str) -> dict[Order, date]:
    """The date that lower-case text spells in each order that gives one."""
    return {order: day for order in ORDERS if (day := read_date(text, order))}


def read_month(text: str, order: Order) -> date | None:
    """The first day of the month that text spells: `2019/01`, `Jan., 2019`, Excel's `Jan-19`, or that day itself."""
    if match := re.fullmatch(r"((?:19|20)\d\d)(?:m(\d\d?)|(\d\d))", text):
        return _date(match[1], match[2] or match[3], "1")
    match _parts(text):
        case [year, month] if len(year) == 4 and year.isdecimal():
            # A spreadsheet makes 2019.1 of 2019.10.
            return None if text == f"{year}.1" else _date(year, month, "1")
        case [month, year] if month in _MONTHS or len(year) == 4:
            return _date(year, month, "1")
    day = read_date(text, order)
    return day if day and day.day == 1 else None


def _parts(text: str) -> list[str]:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text).rstrip(".")
    # SAS and Stata part nothing: 04JAN2020.
    return re.split(r"[-/., ]+|(?<=\d)(?=[a-z]{3})|(?<=[a-z]{3})(?=\d)", text)


def _date(year: str, month: str, day: str) -> date | None:
    month = str(_MONTHS.get(month, month))
    if not re.fullmatch(r"(?:19|2[01])?\d\d \d\d? \d\d?", f"{year} {month} {day}"):
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= _LAST_CENTURY_FROM else 2000
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
