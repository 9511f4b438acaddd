"""The nowcast of the nation's weeks, for frames by week, sex and age. `nowcast_places` is the model itself."""

import polars as pl

from mortality_assets.methods.completion import nowcast_places
from mortality_assets.methods.completion.curves import NCHS
from mortality_assets.methods.completion.nowcast_intervals import ERRORS
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.frames import HISTORY, PLACES, TRIANGLE
from mortality_assets.vocabulary.periods import as_weeks
from mortality_assets.vocabulary.places import UNITED_STATES
from mortality_assets.vocabulary.weeks import lag

NOWCAST = "nowcast"
SCHEMA = {"cause": pl.String, "week_end": pl.Date, "other_week_end": pl.Date} | dict.fromkeys(
    ("estimate", "covariance"), pl.Float64
)
PLACE = pl.lit(UNITED_STATES).alias("place")


def fit(deaths: pl.DataFrame, triangle: pl.DataFrame, factors: pl.DataFrame, settings: NowcastSettings) -> pl.DataFrame:
    """For each cause and pair of weeks that `factors` reach: the first week's `estimate`, and their `covariance`."""
    counts, history = as_counts(deaths), HISTORY.to_frame()
    totals = nowcast_places.estimate(
        counts, as_places(counts), as_counts(triangle), history, TRIANGLE.to_frame(), NCHS, settings
    )
    reached = deaths.filter(lag() <= factors["lag"].max())["week_end"].implode()
    weeks = totals.rename({"period_end": "week_end"}).drop_nulls("estimate").filter(pl.col("week_end").is_in(reached))
    *shared, own = (pl.col(name) * pl.col(f"{name}_other") for name in ERRORS)
    return weeks.join(weeks, on="cause", suffix="_other", maintain_order="left_right").select(
        "cause",
        "week_end",
        pl.col("week_end_other").alias("other_week_end"),
        "estimate",
        covariance=pl.sum_horizontal(*shared, own * (pl.col("week_end") == pl.col("week_end_other"))),
    )


def as_counts(weeks: pl.DataFrame) -> pl.DataFrame:
    """The nation's weeks as a panel's triangle."""
    return as_weeks(weeks).with_columns(PLACE).select(TRIANGLE.names()).cast(TRIANGLE)


def as_places(counts: pl.DataFrame) -> pl.DataFrame:
    """The one place of `as_counts`, dated by its deaths from all causes."""
    return counts.sort("cause").head(1).with_columns(name="place", parent=None).select(PLACES.names()).cast(PLACES)
