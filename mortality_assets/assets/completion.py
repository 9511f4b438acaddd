"""From reported deaths to completed deaths."""

from datetime import date

import polars as pl

from mortality_assets.assets.weekly import DEATHS, weekly_deaths
from mortality_assets.errors import MissingInput
from mortality_assets.graph import Noted, count, day, flag, history, integer, number, table
from mortality_assets.graph.columns import AGE_GROUP, CAUSE, COMPLETION, DATA_AS_OF, DATASET, LAG, SEX, WEEK_END
from mortality_assets.methods.completion import by_factors, nowcast, nowcast_cells
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.settings.nowcast import MOST_RELEASES, NowcastSettings
from mortality_assets.sources.weekly_deaths import WEEKLY_DEATHS
from mortality_assets.vocabulary.weeks import lag

_FACTOR_KEY = [COMPLETION, CAUSE, SEX, AGE_GROUP, LAG]
_REPORTED = count("reported", "Deaths reported so far.")
_BOUNDS = [
    number(f"{side}_{level}", f"The {side} end of the {level}% interval, for nowcast only. Bounds cannot be summed.")
    for level in (50, 95)
    for side in ("lower", "upper")
]


@table(
    group="completion",
    inputs={"deaths": weekly_deaths},
    key=[CAUSE, WEEK_END, SEX, AGE_GROUP],
    values=[LAG, DEATHS, DATA_AS_OF, DATASET],
)
def reporting_triangle(deaths: pl.DataFrame, release: date) -> pl.DataFrame:
    """The diagonal that the release adds to the triangle. Select `release_date <= R` for the triangle known on R.

    A file that is only carried forward adds nothing.
    """
    return deaths.filter(data_as_of=release).with_columns(lag())


@table(
    group="completion",
    inputs={"triangle": history(reporting_triangle)},
    key=_FACTOR_KEY,
    values=[
        number("factor", "Deaths reported by the next lag, over those reported by this one."),
        integer("pairs", "Development pairs at this lag, before trimming. Null for published factors."),
        flag("stand_in", "Whether the published factor stands in, because there are too few pairs."),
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
    return Noted(factors, [f"{note}. The published factors, from 2020, stand in"])


@table(
    group="completion",
    inputs={"factors": week_to_week_factors},
    key=_FACTOR_KEY,
    values=[
        number("factor", "Final deaths over those reported by this lag."),
        flag("stand_in", "Whether a published factor stands in at this lag or a later one."),
    ],
)
def completion_factors(factors: pl.DataFrame, settings: CompletionSettings) -> pl.DataFrame:
    """What to multiply a reported count by: the product of the week-to-week factors from its lag on."""
    return by_factors.completion_factors(factors, settings)


@table(
    group="completion",
    inputs={
        "deaths": weekly_deaths,
        "triangle": history(reporting_triangle, last=MOST_RELEASES),
        "factors": completion_factors,
    },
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


@table(
    group="completion",
    inputs={"deaths": weekly_deaths, "factors": completion_factors, "fit": nowcast_covariance},
    key=[COMPLETION, CAUSE, WEEK_END, SEX, AGE_GROUP],
    values=[LAG, _REPORTED, number("completed", "Deaths once all are reported, as estimated."), *_BOUNDS],
)
def completed_deaths(
    deaths: pl.DataFrame, factors: pl.DataFrame, fit: pl.DataFrame, settings: NowcastSettings
) -> pl.DataFrame:
    """Deaths by week, sex and age, with those not yet reported added."""
    methods = [by_factors.complete(deaths, factors), nowcast_cells.complete(deaths, factors, fit, settings)]
    return pl.concat(methods, how="diagonal")


@table(
    group="completion",
    inputs={"completed": completed_deaths, "fit": nowcast_covariance, "deaths": weekly_deaths},
    key=[COMPLETION, CAUSE, WEEK_END],
    values=[
        LAG,
        _REPORTED,
        number("estimate", "Deaths once all are reported: the sum of completed_deaths. Null if a cell is hidden."),
        *_BOUNDS,
        DATA_AS_OF,
        DATASET,
    ],
)
def nowcast_totals(completed: pl.DataFrame, fit: pl.DataFrame, deaths: pl.DataFrame) -> pl.DataFrame:
    """National deaths by week for each completion method, with the nowcast's 50% and 95% intervals."""
    origin = deaths.select("cause", "week_end", "data_as_of", "dataset").unique()
    return nowcast_cells.national_totals(completed, fit).join(origin, on=["cause", "week_end"], validate="m:1")
