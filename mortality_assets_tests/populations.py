"""Simulated deaths with a known mean, in the frames that the forecasts take."""

from datetime import date

import numpy as np
import polars as pl

from mortality_assets.methods.baselines.forecasts import forecast
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.frames import HISTORY, POPULATION

NO_HISTORY, NO_POPULATION = HISTORY.to_frame(), POPULATION.to_frame()
YEAR = (pl.col("period_end") - pl.duration(days=pl.col("days") // 2)).dt.year()


def simulated(first, last, *, weekly=1000.0, growth=0.005, peak=20, wave=0.015, seed=0, monthly=False, **labels):
    """A HISTORY frame for the years `first` to `last`, with each period's true `mean`. `peak` is a day of the year."""
    if monthly:
        ends = pl.date_range(date(first, 1, 1), date(last, 12, 1), "1mo", eager=True).dt.month_end()
    else:
        ends = pl.date_range(date.fromisocalendar(first, 1, 7), date(last + 1, 1, 3), "1w", eager=True)
    days = ends.dt.day().to_numpy().astype(int) if monthly else np.full(len(ends), 7)
    years = (ends.to_physical().to_numpy() - days / 2) / 365.2425 - 50
    mean = weekly * days / 7 * np.exp(growth * years + 0.1 * np.cos(2 * np.pi * (years - peak / 365)))
    random = np.random.default_rng(seed)
    waves, kept = random.normal(0, wave, len(ends)), np.exp(-days[0] / 28)
    for row in range(1, len(waves)):
        waves[row] = kept * waves[row - 1] + np.sqrt(1 - kept**2) * waves[row]
    columns = {"place": "here", "sex": "all", "age_group": "all", **labels}
    frame = pl.DataFrame({**columns, "period_end": ends, "days": days, "deaths": random.poisson(mean * np.exp(waves))})
    return frame.cast(HISTORY).with_columns(mean=mean)


def people_of(rows):
    """A POPULATION frame from rows of place, sex, age group, year and people."""
    frame = pl.DataFrame(rows, ["place", "sex", "age_group", "year", "population"], orient="row")
    return frame.with_columns(published_population="population").cast(POPULATION)


def raised(deaths, first, last, factor):
    """The same deaths, times a factor from one day to another."""
    return deaths.with_columns(
        pl.col("deaths") * pl.when(pl.col("period_end").is_between(first, last)).then(factor).otherwise(1)
    )


def forecasts(deaths, baseline, *, own=None, imported=NO_HISTORY, population=NO_POPULATION, **settings):
    """One baseline's cells beside the deaths, and each year's last note."""
    periods = deaths.select("place", "period_end", "days").unique()
    history = deaths if own is None else own
    cells = forecast(periods, history, imported, population, BaselineSettings(**settings), [baseline])
    notes = dict(cells.join(periods, on=["place", "period_end"]).sort("period_end").select(YEAR, "note").rows())
    cells = cells.drop_nulls("expected").join(deaths, on=["place", "sex", "age_group", "period_end"])
    return cells.with_columns(year=YEAR).sort("period_end"), notes


def miss(cells, *predicates, **equal):
    """Expected deaths over the true mean, less 1, in some rows."""
    rows = cells.filter(pl.lit(True), *predicates, **equal)
    return rows["expected"].sum() / rows["mean"].sum() - 1
