"""Numbers and a chart for the main tables of every panel. They are of one place: the one with the most deaths."""

from collections.abc import Callable, Mapping
from datetime import timedelta

import polars as pl

from mortality_assets.automation.headlines import Headline, lines, whole
from mortality_assets.report.fields import count, day
from mortality_assets.vocabulary.frames import ALL

_PLACE = ["panel", "place"]
_PERIOD = day("period_end", "Period ending")
_YEAR = timedelta(weeks=52)
_DRAWN = 3 * _YEAR
_BASELINE = "recent"
"""The default of `excess`."""


def _reported(counts: pl.DataFrame) -> pl.DataFrame:
    """The largest place's deaths from all causes, by period. Hidden counts are left out of the sums."""
    totals = counts.filter(cause=ALL).group_by(*_PLACE, "period_end").agg(reported=pl.sum("deaths"))
    largest = totals.group_by(_PLACE).agg(pl.sum("reported")).sort("reported", *_PLACE).tail(1)
    periods = totals.join(largest, on=_PLACE, how="semi").sort("period_end")
    return periods.filter(pl.col("period_end") > pl.max("period_end") - _DRAWN)


def _beside(reported: pl.DataFrame, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    totals = rows.join(reported, on=_PLACE, how="semi").group_by("period_end").agg(whole(column))
    return reported.join(totals, on="period_end", how="left").sort("period_end")


def _headline(periods: pl.DataFrame, numbers: pl.DataFrame, **series: str) -> Headline:
    """The numbers' names end with the place, so that the UI never plots two places as one line."""
    place = str(periods["place"].first())
    fields = [count(name, title) for name, title in series.items()]
    named = {f"{name} ({place})": value for name, value in numbers.row(0, named=True).items()}
    return Headline(named, lines(periods, _PERIOD, f"Deaths per period, {place}", *fields))


def _newest_year(periods: pl.DataFrame) -> pl.DataFrame:
    return periods.filter(pl.col("period_end") > pl.max("period_end") - _YEAR)


def _counts(rows: pl.DataFrame, counts: pl.DataFrame) -> Headline:
    periods = _reported(counts)
    return _headline(periods, _newest_year(periods).select(reported_in_a_year=whole("reported")), reported="Reported")


def _nowcast(rows: pl.DataFrame, counts: pl.DataFrame) -> Headline:
    """A period without a row is complete. One with a null has no estimate."""
    estimates = rows.filter(cause=ALL)
    periods = _newest_year(_beside(_reported(counts), estimates, "estimate"))
    still_open = periods.join(estimates, on=[*_PLACE, "period_end"], how="semi").drop_nulls("estimate")
    numbers = still_open.select(not_yet_reported=whole("estimate") - whole("reported"))
    return _headline(periods, numbers, estimate="Estimated", reported="Reported")


def _forecasts(rows: pl.DataFrame, counts: pl.DataFrame) -> Headline:
    periods = _beside(_reported(counts), rows.filter(baseline=_BASELINE), "expected")
    numbers = _newest_year(periods).select(expected_in_a_year=whole("expected"))
    return _headline(periods, numbers, reported="Reported", expected=f"Expected ({_BASELINE})")


PANEL_HEADLINES: Mapping[str | None, Callable[[pl.DataFrame, pl.DataFrame], Headline]] = {
    "counts": _counts,
    "nowcast": _nowcast,
    "forecasts": _forecasts,
}
"""By stage. Each gets the table's rows and its panel's counts."""
