"""Runs the completion assets on frames, without a store, to try them on simulated waves, gaps and faults."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from mortality_assets.assets import completion
from mortality_assets.sample.simulation import Simulation
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.weeks import lag


@dataclass(frozen=True)
class Replay:
    """One release's `nowcast_covariance`, `completed_deaths` and `nowcast_totals`."""

    covariance: pl.DataFrame
    cells: pl.DataFrame
    totals: pl.DataFrame


def by_cause(counts: pl.DataFrame) -> pl.DataFrame:
    """A simulation's `all` and `covid` columns as `cause` and `deaths`."""
    index = ["week_end", "sex", "age_group"]
    return counts.unpivot(["all", "covid"], index=index, variable_name="cause", value_name="deaths")


def triangle(simulation: Simulation) -> pl.DataFrame:
    """The reporting triangle of all its releases."""
    releases = (by_cause(simulation.reported(day)).with_columns(data_as_of=day) for day in simulation.releases)
    return pl.concat(releases).with_columns(lag(), dataset=pl.lit("simulated"))


def replay(reports: pl.DataFrame, release: date, settings: NowcastSettings | None = None) -> Replay:
    """What a release estimates from a triangle. Later releases are left out."""
    settings, lags = settings or NowcastSettings.model_validate({}), CompletionSettings.model_validate({})
    known = reports.filter(pl.col("data_as_of") <= release)
    deaths = known.filter(data_as_of=release).drop("lag")
    factors = completion.completion_factors.function(completion.week_to_week_factors.function(known, lags).frame, lags)
    fit = completion.nowcast_covariance.function(deaths, known, factors, settings)
    cells = completion.completed_deaths.function(deaths, factors, fit, settings)
    return Replay(fit, cells, completion.nowcast_totals.function(cells, fit, deaths))
