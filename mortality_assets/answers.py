"""`excess()` for Python: the SQL macro of that name, as a frame."""

import warnings
from datetime import date
from typing import TYPE_CHECKING, Literal

from mortality_assets.home import Home
from mortality_assets.staleness import outdated
from mortality_assets.store.doubts import Doubts
from mortality_assets.store.questions import excess_query, is_simulated

if TYPE_CHECKING:
    import polars as pl


class DoubtfulResult(UserWarning):
    """A result that is simulated or out of date, or that rests on a failed check."""


def excess(
    place: str | None = "USA",
    *,
    since: date | str | None = None,
    until: date | str | None = None,
    every: Literal["week", "month", "quarter", "year"] | None = None,
    against: str | None = None,
    completed_by: str | None = None,
    release: date | str | None = None,
    panel: str | None = None,
    home: Home | None = None,
) -> "pl.DataFrame":
    """Actual, expected and excess deaths with their 95% interval: one row for each place and span.

    `place` is an id, a name or your own label; None gives every place of the panel. `since` and `until` are days, both
    included, by default the newest 52 weeks or 12 months. `every` splits them into calendar spans. `against` is a
    baseline (`recent`), `completed_by` a completion method (`nowcast`), `release` a date in `releases` (the newest),
    and `panel` by default the one with the place's newest data. `home` is by default `$MORTALITY_HOME`.

    It warns with `DoubtfulResult`, and raises `MortalityError` for a question that has no answer.
    """
    from mortality_assets.store.query import connect

    home = home or Home.locate()
    query = excess_query(place, since, until, every, against, completed_by, release, panel)
    with connect(home) as connection:
        frame: pl.DataFrame = connection.sql(query).pl()
        doubts = [outdated(home), *map(str, Doubts(connection).behind(query))]
        if is_simulated(connection):
            doubts.append("These deaths are simulated.")
    for doubt in filter(None, doubts):
        warnings.warn(doubt, DoubtfulResult, stacklevel=2)
    return frame
