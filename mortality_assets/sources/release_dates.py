"""The dates in CDC's files. `10/12/2022` has two readings, but a file as CDC published it is never in doubt."""

from collections.abc import Callable
from datetime import date, timedelta

import polars as pl

from mortality_assets.sources.decoding import Document
from mortality_assets.sources.decoding.dates import Order, readings
from mortality_assets.vocabulary.weeks import SATURDAY

CDC_ORDER: Order = "month first"

_USUAL_DELAY = timedelta(days=120)
"""CDC's monthly files come out within this time of their last month's first day."""


def week_ends(document: Document, column: str) -> pl.Series:
    """A column of Saturdays."""
    return document.dates(column, weekday=SATURDAY, usual=CDC_ORDER)


def release_date(document: Document, column: str, last: date | None, *, within_days: int | None = None) -> date:
    """The date that every row repeats. The first evidence that fits only one of its readings settles it.

    `last` is the date of the newest period. A weekly release must follow it `within_days`, which counts for more than
    the file's other dates: a spreadsheet abroad rewrites ISO dates day first, and leaves `10/12/2022` as it is.
    """
    stamps = document.text(column).unique()
    if len(stamps) == stamps.count() == 1:
        days = readings(stamps[0])

        def follows(delay: timedelta) -> Callable[[Order], bool]:
            return lambda order: last is not None and timedelta(0) <= days[order] - last <= delay

        evidence: list[Callable[[Order], bool]] = [
            follows(timedelta.max if within_days is None else timedelta(days=within_days)),
            lambda order: days[order] == document.as_of,
            lambda order: order in document.conventions.date_orders,
            follows(_USUAL_DELAY),
            lambda order: days[order].isoweekday() < SATURDAY,
            lambda order: order == CDC_ORDER and "/" in stamps[0],
        ]
        for fits in evidence if len(set(days.values())) > 1 else ():
            if len(fitting := list(filter(fits, days))) == 1:
                return days[fitting[0]]
    return document.single_date(column, not_before=last)
