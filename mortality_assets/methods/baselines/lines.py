"""Leavitt's averages and trends, and the quasi-Poisson regression, for any places: each baseline that its data allows.

Places with the same years of data are fitted together.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np
import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.methods.baselines import expected, quasi_poisson, rates, seasonality
from mortality_assets.methods.baselines.cell_population import of_cells
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.frames import ALL, CELL
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK, split_by_month

_LEAST_COVERED = 2 / 3
"""A month counts if its periods cover this share of its days. The other days are taken to be like them."""
_MOST_CELLS_KEPT = 100
"""A panel with more cells than this is still fitted by cell, but keeps only each place's total."""
_NAMES_LISTED = 5


def monthly_history(own: pl.DataFrame, imported: pl.DataFrame, last_year: int) -> pl.DataFrame:
    """Deaths by `month` through `last_year`: a place's imported history if it has any, or else its own periods."""
    history = pl.concat([imported.select(own.columns), own.join(imported, on="place", how="anti")]).drop_nulls("deaths")
    inside, length = pl.col("days_in_month"), pl.col("month").dt.month_end().dt.day()
    return (
        split_by_month(history)
        .filter(pl.col("month").dt.year() <= last_year)
        .group_by(*CELL, "month")
        .agg(deaths=(pl.col("deaths") * (inside / pl.col("days"))).sum(), covered=inside.sum())
        .filter(pl.col("covered") >= _LEAST_COVERED * length)
        .select(*CELL, "month", pl.col("deaths") * (length / pl.col("covered")))
    )


def expected_deaths(
    periods: pl.DataFrame, monthly: pl.DataFrame, population: pl.DataFrame, settings: BaselineSettings
) -> tuple[pl.DataFrame, list[str]]:
    """`expected` deaths by baseline, cell and period, and what could not be fitted."""
    monthly = monthly.join(periods, on="place", how="semi")
    cells = monthly.select(CELL).unique()
    people = of_cells(population, cells)
    keep_cells = cells.height <= _MOST_CELLS_KEPT
    frames, problems = [], dict[str, list[str]]()
    for places, years, counted_years in _alike(periods, monthly, people, cells):
        is_alike = pl.col("place").is_in(places)
        whole = monthly.filter(is_alike, pl.col("month").dt.year().is_in(years))
        said, at_risk = [], people.filter(is_alike)
        if _longest_window(set(years) & set(counted_years), 2, settings) < 2:
            at_risk = whole.select(*CELL, year=pl.col("month").dt.year()).unique().with_columns(population=1.0)
            said.append("The averages and trends work on counts, for want of a population")
        try:
            allowed = _allowed(set(years), set(at_risk["year"]), settings)
        except MissingInput as reason:
            said = [str(reason)]
        else:
            fitted = _fit(periods.filter(is_alike), whole, at_risk, allowed, keep_cells)
            frames += fitted
            said += _shortfalls(set(years) & set(at_risk["year"]), allowed, settings)
        for sentence in said:
            problems.setdefault(sentence, []).extend(places)
    notes = [f"{sentence} ({_listed(places)})" for sentence, places in problems.items()]
    if not frames:
        raise MissingInput(f"{notes[0]}. Import earlier years, or change [baseline] in settings.toml")
    return pl.concat(frames, how="diagonal"), notes


def _alike(
    periods: pl.DataFrame, monthly: pl.DataFrame, people: pl.DataFrame, cells: pl.DataFrame
) -> Iterator[tuple[list[str], list[int], list[int]]]:
    """Places that share a calendar, their whole years of deaths, and their years with a population for every cell."""
    sizes = cells.group_by("place").agg(cells=pl.len())

    def whole_years(rows: pl.DataFrame, each: int, name: str) -> pl.DataFrame:
        counted = rows.group_by("place", "year").len().join(sizes, on="place", validate="m:1")
        whole = counted.filter(pl.col("len") == each * pl.col("cells"))
        return whole.group_by("place").agg(pl.col("year").sort().alias(name))

    weekday = pl.when(pl.max("days") <= DAYS_PER_WEEK).then(pl.max("period_end").dt.weekday())
    groups = (
        periods.group_by("place")
        .agg(weekday=weekday)
        .join(whole_years(monthly.with_columns(year=pl.col("month").dt.year()), 12, "years"), on="place", how="left")
        .join(whole_years(people, 1, "counted"), on="place", how="left")
        .group_by("weekday", "years", "counted")
        .agg(pl.col("place").sort())
        .sort(pl.col("place").list.first())
    )
    for places, years, counted in groups.select("place", "years", "counted").iter_rows():
        yield places, years or [], counted or []


def _longest_window(years: Collection[int], most: int, settings: BaselineSettings) -> int:
    for length in range(most, 0, -1):
        with suppress(MissingInput):
            return len(rates.usable_years(years, length, settings, "data"))
    return 0


def _allowed(years: set[int], counted_years: set[int], settings: BaselineSettings) -> BaselineSettings:
    """The settings without the baselines that need more years, and with windows no longer than the data."""
    longest = _longest_window(years & counted_years, max((*settings.average_years, *settings.trend_years)), settings)
    seasons = _longest_window(years, settings.seasonal_years, settings)
    changes = {
        "average_years": tuple(length for length in settings.average_years if length <= longest),
        "trend_years": tuple(length for length in settings.trend_years if length <= longest),
        "seasonal_years": seasons,
        "seasonal_trim": min(settings.seasonal_trim, (seasons - 1) // 2),
        "population_years": _longest_window(counted_years, settings.population_years, settings),
    }
    if not changes["average_years"] and not changes["trend_years"]:
        raise MissingInput(f"Averages and trends need more whole years of history through {settings.last_year}")
    return settings.model_copy(update=changes)


def _shortfalls(years: set[int], allowed: BaselineSettings, settings: BaselineSettings) -> list[str]:
    said = []
    if left_out := sorted(set(rates.windows(settings)) - set(rates.windows(allowed))):
        said.append(f"The history is too short for {', '.join(left_out)}")
    if allowed.seasonal_years < settings.seasonal_years:
        said.append(f"Seasonal factors come from only {allowed.seasonal_years} years")
    last, wanted = rates.usable_years(years, 1, settings, "data")[0], settings.window(1)[0]
    if last < wanted:
        said.append(f"Baselines end in {last}, not {wanted}: later years lack deaths or population")
    return said


def _fit(
    periods: pl.DataFrame, monthly: pl.DataFrame, people: pl.DataFrame, settings: BaselineSettings, keep_cells: bool
) -> list[pl.DataFrame]:
    years = split_by_month(periods).select(year=pl.col("month").dt.year()).unique()
    fits = rates.baseline_fits(rates.historical_rates(monthly, people, CELL), settings, CELL)
    daily = expected.daily_deaths(
        rates.project(fits, years, "rate"),
        rates.projected_population(people, years, settings, CELL),
        seasonality.seasonal_factors(monthly, settings, CELL).with_columns(pl.col("factor").fill_nan(1.0)),
        CELL,
    ).with_columns(pl.col("daily").clip(0))
    if not keep_cells:
        daily = _totals(daily, ["baseline", "month"], "daily")
    frames = [expected.by_period(periods, daily, CELL)]
    with suppress(MissingInput, np.linalg.LinAlgError):
        model = quasi_poisson.fit(monthly, people, settings, CELL)
        fitted = quasi_poisson.by_period(model, periods.select("period_end", "days").unique())
        fitted = fitted if keep_cells else _totals(fitted, ["period_end"], "expected")
        fitted = fitted.join(periods, on=["place", "period_end"], how="semi")
        frames.append(fitted.with_columns(baseline=pl.lit(quasi_poisson.QUASI_POISSON)))
    return frames


def _totals(cells: pl.DataFrame, by: list[str], value: str) -> pl.DataFrame:
    return cells.group_by("place", *by).agg(pl.sum(value)).with_columns(sex=pl.lit(ALL), age_group=pl.lit(ALL))


def _listed(places: list[str]) -> str:
    more = f" and {len(places) - _NAMES_LISTED} more" if len(places) > _NAMES_LISTED else ""
    return ", ".join(sorted(places)[:_NAMES_LISTED]) + more
