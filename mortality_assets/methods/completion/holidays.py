"""The days of reporting that US federal holidays cost."""

from calendar import MONDAY, SATURDAY, SUNDAY, THURSDAY
from datetime import date, timedelta
from functools import cache

import numpy as np

from mortality_assets.methods.completion.delay_model import Floats, Ints

_EPOCH = date(1970, 1, 1)
_CATCH_UP_DAYS = 21
"""The days in which offices make up all but a third of what a holiday cost."""
_MINOR, _ORDINARY, _LONG = 0.6, 1.2, 2.2
"""The days lost to a holiday on which many offices work, to an ordinary one, and to one that people extend."""
_FIRST_JUNETEENTH = 2021


def days_lost(end: Ints, days: Ints, as_of: Ints) -> Floats:
    """How much less of its delay each report has had for reporting. Dates are days since 1970."""
    years = range(_day(int(as_of.min())).year - 1, _day(int(as_of.max())).year + 1)
    holiday, cost = np.array([each for year in years for each in _holidays(year)]).T
    since = as_of[:, None] - holiday
    died_by_then = np.clip((holiday - (end - days)[:, None]) / days[:, None] + 0.5, 0, 1)
    lost: Floats = ((since > 0) * np.exp(-np.abs(since - 2) / _CATCH_UP_DAYS) * died_by_then) @ cost
    return lost


@cache
def _holidays(year: int) -> list[tuple[int, float]]:
    costs = {
        _observed(date(year, 1, 1)): _ORDINARY,
        _first(MONDAY, date(year, 1, 15)): _MINOR,  # Martin Luther King Day
        _first(MONDAY, date(year, 2, 15)): _MINOR,  # Washington's Birthday
        _first(MONDAY, date(year, 5, 25)): _ORDINARY,  # Memorial Day
        _observed(date(year, 6, 19)): _ORDINARY if year >= _FIRST_JUNETEENTH else 0,
        _observed(date(year, 7, 4)): _ORDINARY,
        _first(MONDAY, date(year, 9, 1)): _ORDINARY,  # Labor Day
        _first(MONDAY, date(year, 10, 8)): _MINOR,  # Columbus Day
        _observed(date(year, 11, 11)): _MINOR,  # Veterans Day
        _first(THURSDAY, date(year, 11, 22)): _LONG,  # Thanksgiving
        _observed(date(year, 12, 25)): _LONG,
    }
    return [((day - _EPOCH).days, cost) for day, cost in costs.items()]


def _day(number: int) -> date:
    return _EPOCH + timedelta(days=number)


def _first(weekday: int, start: date) -> date:
    return start + timedelta(days=(weekday - start.weekday()) % 7)


def _observed(day: date) -> date:
    return day + timedelta(days={SATURDAY: -1, SUNDAY: 1}.get(day.weekday(), 0))
