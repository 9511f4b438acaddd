"""The nowcast of every place of a panel: final deaths in the periods that are still being reported."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from mortality_assets.methods.completion import (
    curves,
    nowcast_intervals,
    nowcast_season,
    nowcast_series,
    nowcast_stalls,
    nowcast_usual,
)
from mortality_assets.methods.completion.delay_model import Floats, Ints
from mortality_assets.methods.completion.incomplete_tail import FEWEST_PERIODS
from mortality_assets.methods.completion.nowcast_inputs import Counts, Place, gather
from mortality_assets.methods.completion.nowcast_intervals import BOUNDS, ERRORS
from mortality_assets.methods.completion.nowcast_series import Nowcast
from mortality_assets.methods.completion.nowcast_usual import Packaged, Usual
from mortality_assets.methods.threads import one_thread
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.frames import ALL, COVID, TRIANGLE

SCHEMA = pl.Schema(
    {"cause": pl.String(), "place": pl.String(), "period_end": pl.Date()}
    | dict.fromkeys(["estimate", *BOUNDS, *ERRORS], pl.Float64())
    | {"reason": pl.String()}
)
NOT_ENDED = "the period had not ended on the data's date"
TOO_SHORT = (
    f"the period is recent, and it takes {FEWEST_PERIODS} periods or an earlier release to tell if it is complete"
)
UNBOUNDED = "too few of the place's deaths are reported to tell how many there were"

_RECENT_DAYS = 60
_MOST_TIMES, _SMALL_COUNT = 10, 20
"""No estimate is given that is over this many times the place's largest count, or this small count if that is more."""
_UNACCOUNTED = 0.01
"""Children make up their parent if they hold its deaths but for this share."""


@dataclass
class _Open:
    """The open periods of one cause in one place, newest first."""

    end: Ints
    reported: Floats
    deaths: Floats
    covariance: Floats
    ceiling: float


@one_thread()
def estimate(
    counts: pl.DataFrame,
    places: pl.DataFrame,
    triangle: pl.DataFrame,
    history: pl.DataFrame,
    peers: pl.DataFrame,
    family: str | None,
    settings: NowcastSettings,
    *,
    dated_curves: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """One row for each cause, place and period that is not settled yet. A period without a row is complete.

    `peers` is another panel's triangle of the same deaths. `dated_curves` replaces the family's packaged ones. The
    estimate is null, with a `reason`, where nothing sound can be said.
    """
    table = curves.packaged(family) if dated_curves is None else dated_curves
    reports = pl.concat([frame.select(TRIANGLE.names()) for frame in (triangle, peers)])
    known = _parents_first(list(gather(counts, places, reports, history, family)))
    days = {place.data_as_of for place in known}
    packaged = {day: Packaged(curves.dated_before(table, day), nowcast_season.packaged(family, day)) for day in days}
    fits = _fit_all(known, packaged, settings)
    opened = {(cause, name): each for name, fit in fits.items() for cause, each in _open_periods(*fit).items()}
    for place in reversed(known):
        children = [child for child in known if child.parent == place.id]
        if _made_up(place, children) and all(each.id in fits for each in (place, *children)):
            for cause in (ALL, COVID):
                parts = [opened[cause, child.id] for child in children if (cause, child.id) in opened]
                _reconcile(opened.get((cause, place.id)), parts, cause)
    short = [
        place.id for place in known if place.id not in fits and np.isfinite(place.today.deaths).sum() < FEWEST_PERIODS
    ]
    return pl.concat([_rows(opened), _unknown(counts, places, short)]).sort("cause", "place", "period_end")


def _parents_first(known: list[Place]) -> list[Place]:
    parents = {place.id: place.parent for place in known}

    def depth(name: str | None) -> int:
        return 1 + depth(parents[name]) if name in parents else 0

    return sorted(known, key=lambda place: depth(place.id))


def _fit_all(
    known: list[Place], packaged: dict[date, Packaged], settings: NowcastSettings
) -> dict[str, tuple[Usual, Nowcast]]:
    """Fits the places that are not complete, and that have deaths to go by. Parents come first."""
    found: dict[str | None, tuple[Place, Usual]] = {}
    for place in known:
        parents_usual = found[place.parent][1] if place.parent in found else None
        if np.nansum(nowcast_series.newest_periods(place.today).deaths) and (
            result := nowcast_usual.find(place, packaged[place.data_as_of], parents_usual)
        ):
            found[place.id] = result
    fits: dict[str, tuple[Usual, Nowcast]] = {}
    for place, usual in found.values():
        periods, guide = nowcast_series.newest_periods(place.today), None
        if (parent := fits.get(place.parent or "")) and _in_step(place, parent[1].periods):
            # A child with no row yet for its parent's newest period gets an estimate of it too.
            periods, guide = place.today.of_periods(parent[1].periods), parent[1]
        children = [
            (child.today, its) for child, its in found.values() if child.parent == place.id and _in_step(child, periods)
        ]
        periods = nowcast_stalls.with_withheld(periods, children)
        fits[place.id] = usual, nowcast_series.fit(periods, place.earlier, usual, guide, settings)
    return fits


def _in_step(child: Place, parent: Counts) -> bool:
    return bool(child.today.as_of[0] == parent.as_of[0] and child.today.end[-1] in parent.end)


def _open_periods(usual: Usual, fit: Nowcast) -> dict[str, _Open]:
    periods, rows = fit.periods, slice((fit.periods.end >= usual.first_open).sum())
    opened, ceiling = {}, _MOST_TIMES * max(np.nanmax(periods.deaths), _SMALL_COUNT)
    for cause, result, visible in ((ALL, fit.all, periods.visible), (COVID, fit.covid, periods.visible_covid)):
        if result and rows.stop:
            reported = np.nan_to_num(visible[rows])
            deaths = np.maximum(result.deaths[rows], reported)
            opened[cause] = _Open(periods.end[rows], reported, deaths, result.covariance[rows, rows], ceiling)
    return opened


def _made_up(parent: Place, children: list[Place]) -> bool:
    periods = nowcast_series.newest_periods(parent.today)
    held = sum(np.nansum(child.today.of_periods(periods).deaths) for child in children)
    return bool(abs(held - np.nansum(periods.deaths)) <= _UNACCOUNTED * held)


def _reconcile(parent: _Open | None, children: list[_Open], cause: str) -> None:
    """Makes the children add up to their parent.

    All deaths are the children's sum, since only they can tell that one of them has stalled. COVID deaths are the
    parent's, since many of the children's are hidden.
    """
    if not parent or not children or any(not np.array_equal(child.end, parent.end) for child in children):
        return
    reported = np.sum([child.reported for child in children], axis=0)
    added = np.array([child.deaths - child.reported for child in children]) + 1e-6
    if cause == ALL:
        parent.deaths = np.maximum(reported + added.sum(axis=0), parent.reported)
    for child, part in zip(children, added / added.sum(axis=0), strict=True):
        child.deaths = child.reported + part * np.maximum(parent.deaths - reported, 0)


def _rows(opened: dict[tuple[str, str], _Open]) -> pl.DataFrame:
    columns: dict[str, list[np.ndarray]] = {name: [] for name in SCHEMA}
    for (cause, place), each in opened.items():
        deaths = np.minimum(each.deaths, opened[ALL, place].deaths)
        bounds = nowcast_intervals.bounds(deaths, each.covariance.diagonal(), each.reported)
        labels = {"cause": np.full(len(deaths), cause), "place": np.full(len(deaths), place)}
        labels["reason"] = np.where(opened[ALL, place].deaths > each.ceiling, UNBOUNDED, "")
        values = {"period_end": each.end.astype("datetime64[D]"), "estimate": deaths}
        for name, column in (labels | values | bounds | nowcast_intervals.errors(each.covariance)).items():
            columns[name].append(column)
    if not opened:
        return pl.DataFrame(schema=SCHEMA)
    rows = pl.DataFrame({name: np.concatenate(parts) for name, parts in columns.items()})
    sound = pl.col("reason") == ""
    return rows.with_columns(pl.when(sound).then(pl.col(pl.Float64).round(2)), pl.when(~sound).then("reason"))


def _unknown(counts: pl.DataFrame, places: pl.DataFrame, short: list[str]) -> pl.DataFrame:
    """The periods of which nothing sound can be said."""
    delay = (pl.col("data_as_of") - pl.col("period_end")).dt.total_days()
    reason = (
        pl.when(delay < 0)
        .then(pl.lit(NOT_ENDED))
        .when(pl.col("place").is_in(short), delay <= _RECENT_DAYS)
        .then(pl.lit(TOO_SHORT))
    )
    rows = (
        counts.join(places.select("place", "data_as_of"), on="place", validate="m:1")
        .select("cause", "place", "period_end", reason=reason)
        .drop_nulls("reason")
        .unique()
    )
    return pl.concat([pl.DataFrame(schema=SCHEMA), rows], how="diagonal")
