"""Chooses the history that the seasonal ARIMA baseline learns from."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.methods.regrouping import regroup
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.sarima import SarimaSettings

WONDER_WEEKLY, STMF, WONDER_MONTHLY = "wonder_weekly", "stmf", "wonder_monthly"
PERIODS = {WONDER_WEEKLY: 52, STMF: 52, WONDER_MONTHLY: 12}
"""Each kind of history with its seasonal period, in the order of preference."""

_WHOLE_YEAR = 0.95
"""The share of its periods that a year needs: all the months, or all but two weeks."""
_YEAR = pl.col("period_end").dt.year()


def period_ends(history: str, first: date, last: date) -> pl.Series:
    """The last day of every week or month from one that ends on `first`, up to `last`."""
    if history == WONDER_MONTHLY:
        return pl.date_range(first.replace(day=1), last, "1mo", eager=True).dt.month_end()
    return pl.date_range(first, last, "1w", eager=True)


def choose(
    imported: Mapping[str, pl.DataFrame], baseline: BaselineSettings, settings: SarimaSettings
) -> tuple[pl.DataFrame, list[str]]:
    """The years to learn from, out of the usable history that reaches furthest, and the caveats."""
    usable, unusable = [], []
    for name in PERIODS:
        if name in imported and settings.history in ("auto", name):
            try:
                usable.append(_window(_periods(name, imported[name], settings), PERIODS[name], baseline, settings))
            except MissingInput as reason:
                unusable.append(f"The {name} history is not used: {reason}")
    if not usable:
        kind = "" if settings.history == "auto" else f"{settings.history} "
        raise MissingInput(
            ". ".join(unusable or [f"No {kind}history of deaths has been imported"])
            + ". Import a WONDER export by Month (or MMWR Week), Sex and Ten-Year Age Groups, or an STMF file; "
            "or change [sarima] in settings.toml"
        )
    chosen = max(usable, key=_last_year)
    name, last = chosen["history"][0], _last_year(chosen)
    notes = [note for note in unusable if name == WONDER_MONTHLY or WONDER_MONTHLY not in note]
    notes += [
        f"The {other['history'][0]} history is not used: it ends in {_last_year(other)}"
        for other in usable
        if _last_year(other) < last
    ]
    if last < baseline.window(1)[0]:
        notes.append(f"The sarima baseline ends in {last}, not {baseline.window(1)[0]}: later years lack deaths")
    known = chosen["period_end"].unique().sort()
    absent = set(period_ends(name, known[0], known[-1])) - set(known)
    if gaps := sorted(day for day in absent if day.year not in baseline.excluded_years):
        notes.append(f"The {name} history lacks {len(gaps)} of its periods, the first ending {gaps[0]}")
    return chosen, notes


def _periods(name: str, deaths: pl.DataFrame, settings: SarimaSettings) -> pl.DataFrame:
    if name == WONDER_MONTHLY:
        end = pl.col("month").dt.month_end()
        deaths = deaths.with_columns(period_end=end, days=end.dt.day().cast(pl.Int32))
    else:
        deaths = deaths.with_columns(period_end="week_end", days=7)
    if name != STMF:
        deaths = regroup(deaths, settings.age_starts, ["period_end", "days"], "deaths")
    return deaths.filter(pl.col("deaths").is_not_null().all().over("period_end")).with_columns(history=pl.lit(name))


def _window(periods: pl.DataFrame, period: int, baseline: BaselineSettings, settings: SarimaSettings) -> pl.DataFrame:
    ends = periods.select("period_end").unique().sort("period_end")
    whole = set(ends.group_by(year=_YEAR).len().filter(pl.col("len") >= _WHOLE_YEAR * period)["year"])
    allowed = [year for year in whole if year <= baseline.last_year and year not in baseline.excluded_years]
    years = baseline.window(settings.years, max(allowed, default=baseline.last_year))
    if (count := len(whole.intersection(years))) < settings.min_years:
        raise MissingInput(
            f"it has {count} of the whole years {years[0]} to {years[-1]}, and sarima.min_years is {settings.min_years}"
        )
    last_season = ends.filter(_YEAR.is_in(years))["period_end"].tail(period)
    if gaps := set(period_ends(periods["history"][0], last_season[0], last_season[-1])) - set(last_season):
        raise MissingInput(f"its last year lacks the period ending {max(gaps)}")
    return periods.filter(_YEAR.is_in(years))


def _last_year(periods: pl.DataFrame) -> int:
    year: int = periods.select(_YEAR.max()).item()
    return year
