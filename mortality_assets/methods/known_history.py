"""Dates the rows of undated exports of past deaths, so that no release sees its future.

As with a Census vintage, the counts of year Y are known from 1 July of Y+1. Those of a provisional export are known as
soon as its last period has ended, if that is earlier. The years that baselines are told to learn from
(`baseline.last_year` and before) are known as soon as they end, or the releases of early 2020 would have no 2019.
"""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

_JULY = 7


def known_from(export: pl.DataFrame, period: str, last_year: int) -> pl.Series:
    """The day from which each row is known. `period` names its column of dates: `month`, or a period's last day."""
    end = pl.col(period).dt.month_end() if period == "month" else pl.col(period)
    year = end.dt.year()
    day = pl.date(year + 1, pl.when(year <= last_year).then(1).otherwise(_JULY), 1)
    if "provisional" in export.columns and export["provisional"].any():
        day = pl.min_horizontal(day, end.max() + timedelta(days=1))
    return export.select(day).to_series()


def seen_by(exports: Sequence[pl.DataFrame], period: str, release: date, last_year: int) -> list[pl.DataFrame]:
    """What a release sees of each export, in the same order. It may be no rows.

    An export that reaches past the release was made later, and may revise earlier years. It gives only the periods
    that no earlier export has, so importing it changes nothing that a release already had.
    """
    days = [known_from(export, period, last_year) for export in exports]
    made = [day.sort()[-1] if len(day) else date.min for day in days]
    seen = list(exports)
    taken: list[pl.DataFrame] = []
    for n in sorted(range(len(exports)), key=made.__getitem__):
        key = [name for name in ("cause", period) if name in exports[n].columns]
        if made[n] > release:
            seen[n] = exports[n].filter(days[n] <= release)
            for earlier in taken:
                seen[n] = seen[n].join(earlier, on=key, how="anti", maintain_order="left")
        taken.append(seen[n].select(key))
    return seen


def known_rows(exports: Sequence[pl.DataFrame], period: str, release: date, last_year: int) -> list[pl.DataFrame]:
    """`seen_by`, without the exports of which the release sees nothing."""
    return [export for export in seen_by(exports, period, release, last_year) if export.height]
