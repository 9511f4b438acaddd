"""Completion factors for all 44 series at every release, beside chainladder-python's."""

import warnings
from datetime import date

import chainladder as cl
import numpy as np
import pandas as pd
import polars as pl

from benchmarks.figure import Figure, seconds
from mortality_assets.methods.completion import chain_ladder
from mortality_assets.methods.completion.by_factors import CELL
from mortality_assets.sample.simulation import Simulation, wednesdays
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.vocabulary.weeks import lag

# chainladder-python trims whenever a pair would be left, and needs no minimum.
SETTINGS = CompletionSettings(trim_min_pairs=3, min_pairs=1)


def triangles(releases: int) -> list[pl.DataFrame]:
    """The triangle known at each release but the first.

    It is simulated, because chainladder-python needs evenly spaced releases. Each count has a random fraction added,
    because that package reads zero as missing and breaks ties between equal ratios in its own way.
    """
    simulation = Simulation(releases=wednesdays(date(2020, 11, 4), releases), first_week=date(2020, 10, 31))
    diagonals = [
        simulation.reported(day).with_columns(data_as_of=day, dataset=pl.lit("a")) for day in simulation.releases
    ]
    whole = pl.concat(diagonals).unpivot(
        index=["week_end", "sex", "age_group", "data_as_of", "dataset"], variable_name="cause", value_name="deaths"
    )
    whole = whole.with_columns(lag(), deaths=pl.col("deaths") + simulation.rng("ties").uniform(0.5, 1, whole.height))
    return [whole.filter(pl.col("data_as_of") <= day) for day in simulation.releases[1:]]


def ours(triangle: pl.DataFrame) -> pl.DataFrame:
    """Total factors by series and lag."""
    pairs = chain_ladder.development_pairs(triangle, CELL, SETTINGS.max_lag)
    return chain_ladder.total_factors(chain_ladder.week_to_week(pairs, CELL, SETTINGS), CELL)


def as_months(triangle: pl.DataFrame) -> pd.DataFrame:
    """Weeks relabelled as months, the finest grain that chainladder-python has."""
    week = (pl.col("week_end") - pl.col("week_end").min()).dt.total_days() // 7
    origin, valuation = (pl.date(2000 + n // 12, n % 12 + 1, 1) for n in (week, week + pl.col("lag")))
    return triangle.select(*CELL, "deaths", origin=origin, valuation=valuation).to_pandas()


def theirs(months: pd.DataFrame) -> np.ndarray:
    """Total factors in the same order as ours."""
    with warnings.catch_warnings(action="ignore"):
        triangle = cl.Triangle(months, "origin", "valuation", columns="deaths", index=list(CELL), cumulative=True)
        fit = cl.Development(average="volume", drop_high=1, drop_low=1).fit(triangle)
        order = triangle.index.reset_index(drop=True).sort_values(list(CELL)).index
        return fit.cdf_.values[order, 0, 0, : triangle.shape[-1] - 1].ravel()


def run() -> list[Figure]:
    """The median of seven turns each, so that both meet the same load on the machine. Relabelling is not timed."""
    known = triangles(28)
    months = [as_months(triangle) for triangle in known]
    gap = max(np.abs(ours(a)["factor"].to_numpy() / theirs(b) - 1).max() for a, b in zip(known, months, strict=True))
    turns = [(seconds(lambda: list(map(ours, known))), seconds(lambda: list(map(theirs, months)))) for _ in range(7)]
    fast, slow = np.median(turns, axis=0)
    return [
        Figure(
            "Completion factors, 44 simulated series at 28 releases, against chainladder-python",
            f"{slow / fast:.0f} times faster ({fast:.2f} s, {slow:.1f} s); relative gap {gap:.0e}",
            "at least 10 times; 1e-9",
            slow >= 10 * fast and gap <= 1e-9,
        )
    ]
