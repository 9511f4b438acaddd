"""Simulated counts in the frames of a panel."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from mortality_assets.vocabulary.frames import COUNTS, PLACES

FIRST = date(2021, 2, 6)
REPORTED = (0.3, 0.65, 0.85, 0.95)
"""The share reported at each of the first lags."""
AGES = {"<45": 40, "45-64": 300, "65-84": 900, "85+": 600}


def week(number):
    return FIRST + timedelta(weeks=number)


def series(values, place="A", sex="all", age_group="all", cause="all"):
    rows = [(cause, place, sex, age_group, week(n), 7, value) for n, value in enumerate(values)]
    return pl.DataFrame(rows, schema=COUNTS, orient="row")


def noisy(mean, weeks=70, seed=0):
    """The same seed gives the same first weeks, however many there are."""
    return np.random.default_rng(seed).poisson(mean, 500)[:weeks].astype(float)


def as_reported(values):
    return np.round(values * np.array([1] * (len(values) - len(REPORTED)) + list(reversed(REPORTED))))


def by_sex_and_age(weeks=70, times=1):
    cells = [(sex, age) for sex in ("female", "male") for age in AGES]
    return pl.concat(
        series(as_reported(noisy(AGES[age] * times, weeks, seed)), "A", sex, age)
        for seed, (sex, age) in enumerate(cells)
    )


def with_parent(parts):
    whole = parts.group_by("cause", "sex", "age_group", "period_end", "days").agg(pl.sum("deaths"))
    return pl.concat([parts, whole.with_columns(place=pl.lit("whole")).select(COUNTS.names())])


def by_place(weeks=70):
    return with_parent(pl.concat(series(as_reported(noisy(100 * n, weeks, n)), f"P{n}") for n in range(1, 13)))


def places(counts, dataset="made up", days_later=4):
    names = sorted(counts["place"].unique())
    as_of = counts["period_end"].max() + timedelta(days=days_later)
    parent = "whole" if "whole" in names else None
    rows = [(name, name, parent if name != parent else None, dataset, as_of) for name in names]
    return pl.DataFrame(rows, schema=PLACES, orient="row")


def scaled(counts, factor, *weeks, **cell):
    """Multiplies the deaths of some weeks, in the rows that match `cell`."""
    hit = pl.all_horizontal(
        pl.col("period_end").is_in([week(n) for n in weeks]), *(pl.col(name) == value for name, value in cell.items())
    )
    return counts.with_columns(deaths=pl.when(hit).then((pl.col("deaths") * factor).round()).otherwise("deaths"))
