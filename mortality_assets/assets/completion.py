"""The nation's completed deaths, as views of the panel `us`."""

from datetime import date

import polars as pl

from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.pipeline import nowcast as pipeline
from mortality_assets.assets.pipeline.factors import completed, factors
from mortality_assets.assets.weekly import DEATHS, weekly_deaths
from mortality_assets.errors import MissingInput
from mortality_assets.graph import Noted, count, day, flag, history, integer, number, view
from mortality_assets.graph.columns import AGE_GROUP, CAUSE, COMPLETION, DATA_AS_OF, DATASET, LAG, SEX, WEEK_END
from mortality_assets.methods.completion import by_factors, nowcast, nowcast_cells
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.sources.weekly_deaths import WEEKLY_DEATHS
from mortality_assets.vocabulary.weeks import lag

_FACTOR_KEY = [COMPLETION, CAUSE, SEX, AGE_GROUP, LAG]
_REPORTED = count("reported", "Deaths reported so far.")
_BOUNDS = pipeline.BOUNDS
_BOUNDS_SQL = ", ".join(f"CASE WHEN n.place IS NULL THEN reported ELSE {b.name} END AS {b.name}" for b in _BOUNDS)
"""A week without a nowcast `n` is complete."""
LAG_SQL = "(data_as_of - week_end) // 7 AS lag"


@view(
    group="completion",
    inputs={"deaths": weekly_deaths},
    sql=f"SELECT *, {LAG_SQL} FROM deaths WHERE data_as_of = release_date",
    key=[CAUSE, WEEK_END, SEX, AGE_GROUP],
    values=[LAG, DEATHS, DATA_AS_OF, DATASET],
)
def reporting_triangle(deaths: pl.DataFrame, release: date) -> pl.DataFrame:
    """The diagonal that the release adds to the triangle. Select `release_date <= R` for the triangle known on R.

    A file that is only carried forward adds nothing.
    """
    return deaths.filter(data_as_of=release).with_columns(lag())


@view(
    group="completion",
    inputs={"factors": factors["us"]},
    after=[history(reporting_triangle, last=1)],
    sql="SELECT * REPLACE (step AS factor, step_stand_in AS stand_in) FROM factors",
    key=_FACTOR_KEY,
    values=[
        number("factor", "Deaths reported by the next lag, over those reported by this one."),
        integer("pairs", "Development pairs at this lag, before trimming. Null for published factors."),
        flag("stand_in", "Whether a first guess stands in, because there are too few pairs."),
    ],
)
def week_to_week_factors(triangle: pl.DataFrame, settings: CompletionSettings) -> Noted:
    """How much a week's count grows from one lag to the next: from the releases so far, and as Leavitt published."""
    if triangle.is_empty():
        raise MissingInput(f"No file of {WEEKLY_DEATHS.title}. {WEEKLY_DEATHS.how_to_get}")
    factors = by_factors.week_to_week_factors(triangle, settings)
    own = factors.filter(completion=by_factors.CHAIN_LADDER)
    if not own["stand_in"].any():
        return Noted(factors, [])
    note = f"chain_ladder has too few pairs for {own['stand_in'].sum():,} of its {own.height:,} factors"
    return Noted(factors, [f"{note}. A first guess stands in"])


@view(
    group="completion",
    inputs={"factors": factors["us"]},
    after=[week_to_week_factors],
    sql="FROM factors",
    key=_FACTOR_KEY,
    values=[
        number("factor", "Final deaths over those reported by this lag."),
        flag("stand_in", "Whether a first guess stands in at this lag or a later one."),
    ],
)
def completion_factors(factors: pl.DataFrame, settings: CompletionSettings) -> pl.DataFrame:
    """What to multiply a reported count by: the product of the week-to-week factors from its lag on."""
    return by_factors.completion_factors(factors, settings)


@view(
    group="completion",
    inputs={"totals": pipeline.nowcast["us"]},
    after=[completion_factors],
    sql="""
        SELECT release_date, cause, a.period_end AS week_end, b.period_end AS other_week_end, a.estimate,
            a.error_1 * b.error_1 + a.error_2 * b.error_2 + a.error_3 * b.error_3
            + CASE WHEN a.period_end = b.period_end THEN a.own_error ** 2 ELSE 0 END AS covariance
        FROM totals a JOIN totals b USING (release_date, cause)
        WHERE a.estimate IS NOT NULL AND b.estimate IS NOT NULL
    """,
    key=[CAUSE, WEEK_END, day("other_week_end", "The second week of the pair.")],
    values=[
        number("estimate", "The model's national deaths in week_end, repeated for each pair. Quote nowcast_totals."),
        number("covariance", "The covariance of the two weeks' errors, in deaths squared."),
    ],
)
def nowcast_covariance(
    deaths: pl.DataFrame, triangle: pl.DataFrame, factors: pl.DataFrame, settings: NowcastSettings
) -> pl.DataFrame:
    """The nowcast's fit, for each pair of weeks still being reported. A period's variance is the sum of its pairs."""
    return nowcast.fit(deaths, triangle, factors, settings)


@view(
    group="completion",
    inputs={"deaths": weekly_deaths, "by_factors": completed["us"], "cells": pipeline.nowcast_cells["us"]},
    after=[nowcast_covariance],
    sql=f"""
        WITH reported AS (SELECT *, week_end AS period_end, deaths AS reported, {LAG_SQL} FROM deaths)
        SELECT r.*, m.completion, CASE WHEN f.place IS NULL THEN reported ELSE f.completed END AS completed
        FROM reported r CROSS JOIN (VALUES ('chain_ladder'), ('published')) m(completion)
        LEFT JOIN by_factors f USING (release_date, completion, cause, sex, age_group, period_end)
        UNION ALL BY NAME
        SELECT r.*, 'nowcast' AS completion, CASE WHEN n.place IS NULL THEN reported ELSE estimate END AS completed,
            {_BOUNDS_SQL}
        FROM reported r LEFT JOIN cells n USING (release_date, cause, sex, age_group, period_end)
    """,
    key=[COMPLETION, CAUSE, WEEK_END, SEX, AGE_GROUP],
    values=[LAG, _REPORTED, number("completed", "Deaths once all are reported, as estimated."), *_BOUNDS],
)
def completed_deaths(
    deaths: pl.DataFrame, factors: pl.DataFrame, fit: pl.DataFrame, settings: NowcastSettings
) -> pl.DataFrame:
    """Deaths by week, sex and age, with those not yet reported added."""
    methods = [by_factors.complete(deaths, factors), nowcast_cells.complete(deaths, factors, fit, settings)]
    return pl.concat(methods, how="diagonal")


@view(
    group="completion",
    inputs={"cells": completed_deaths, "totals": pipeline.nowcast["us"], "places": inputs.places["us"]},
    sql=f"""
        WITH weeks AS (
            SELECT release_date, completion, cause, week_end, lag,
                CASE WHEN count(reported) = count(*) THEN sum(reported) END AS reported,
                CASE WHEN count(completed) = count(*) THEN sum(completed) END AS estimate
            FROM cells GROUP BY 1, 2, 3, 4, 5
        ),
        bounded AS (
            SELECT w.*, {_BOUNDS_SQL}
            FROM weeks w
            LEFT JOIN (SELECT *, period_end AS week_end FROM totals) n USING (release_date, cause, week_end)
            WHERE completion = 'nowcast' AND w.estimate IS NOT NULL
        )
        FROM (FROM bounded UNION ALL BY NAME FROM weeks WHERE completion <> 'nowcast' OR estimate IS NULL)
        JOIN places USING (release_date)
    """,
    key=[COMPLETION, CAUSE, WEEK_END],
    values=[
        LAG,
        _REPORTED,
        number("estimate", "Deaths once all are reported: the sum of completed_deaths. Null if a cell is hidden."),
        *_BOUNDS,
        DATA_AS_OF,
        DATASET,
    ],
    stored=True,
)
def nowcast_totals(completed: pl.DataFrame, fit: pl.DataFrame, deaths: pl.DataFrame) -> pl.DataFrame:
    """National deaths by week for each completion method, with the nowcast's 50% and 95% intervals."""
    origin = deaths.select("cause", "week_end", "data_as_of", "dataset").unique()
    return nowcast_cells.national_totals(completed, fit).join(origin, on=["cause", "week_end"], validate="m:1")
