"""The US states' people and mortality before COVID-19, from the Census's and CDC's own files.

No file that can be pulled has a state's death rates by age. So a state takes the nation's rates, times its
standardised mortality ratio: its share of the nation's deaths, over the share that it would have at those rates.
"""

from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from mortality_assets.methods.life import table
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets.vocabulary.places import UNITED_STATES, US_STATE_IDS

CENSUS, STANDARDISED = "census", "standardised"
_FIRST_WAVE = date(2020, 3, 1)
_PLACE_ID = pl.col("state").replace_strict(US_STATE_IDS, return_dtype=pl.String).alias("place_id")


def death_shares(
    monthly: pl.DataFrame, weekly: pl.DataFrame, occurrence_ratios: Mapping[str, float], settings: LifeTableSettings
) -> pl.DataFrame:
    """Each state's `share` of the deaths of a year before COVID-19, or else of the weeks before its first wave."""
    months = monthly.filter(pl.col("month").dt.year() <= settings.last_year_before_covid)
    if months.height:
        deaths = months.filter(pl.col("month") > pl.max("month").dt.offset_by("-1y"))
    else:
        # CDC's weekly deaths are by the state where they occurred, and people by where they live.
        to_residence = 1 / pl.col("state").replace_strict(occurrence_ratios, default=1.0, return_dtype=pl.Float64)
        weeks = weekly.filter(pl.col("week_end") < _FIRST_WAVE, cause="all")
        deaths = weeks.filter(pl.col("deaths").is_not_null().all().over("week_end"))
        deaths = deaths.with_columns(pl.col("deaths") * to_residence)
    totals = deaths.group_by("state").agg(pl.sum("deaths"))
    return totals.select(_PLACE_ID, share=(pl.col("deaths") / pl.sum("deaths")).round_sig_figs(3))


def people(vintages: Sequence[pl.DataFrame], countries: pl.DataFrame, settings: LifeTableSettings) -> pl.DataFrame:
    """The nation's `population`, shared among the states as in the Census's year nearest to `life_tables.year`.

    `vintages` come oldest first. The result also has the nation's `mx`, and is empty without the nation or the ages.
    """
    columns = pl.Schema({"state": pl.String(), "year": pl.Int32(), "by_sex_and_age": pl.List(pl.Int64)})
    counts = pl.concat([pl.DataFrame(schema=columns), *(frame.select(*columns) for frame in vintages)]).drop_nulls()
    counts = counts.unique(["state", "year"], keep="last").filter(pl.len().over("year") == len(US_STATE_IDS))
    distance = (pl.col("year") - settings.year - 0.1).abs()  # Of two years equally near, the later is taken.
    counts = counts.filter(distance == distance.min())
    cells = table.cells(counts.select(_PLACE_ID), count=counts["by_sex_and_age"].to_list())
    nation = countries.filter(place_id=UNITED_STATES).drop_nulls("population").select("sex", "age", "population", "mx")
    share = pl.col("count") / pl.sum("count").over("sex", "age")
    return cells.join(nation, on=["sex", "age"], validate="m:1").select(
        *table.CELL, "mx", year=pl.lit(settings.year, pl.Int32), population=pl.col("population") * share
    )


def death_rates(cells: pl.DataFrame, shares: pl.DataFrame) -> pl.DataFrame:
    """The rates of the states in `people`, as a user's file of death rates would give them."""
    at_national_rates = pl.col("population") * pl.col("mx")
    expected_share = at_national_rates.sum().over("place_id") / at_national_rates.sum()
    return (
        cells.drop_nulls("mx")
        .with_columns(expected_share=expected_share)
        .join(shares.filter(pl.col("share") > 0), on="place_id", validate="m:1")
        .select(
            *table.CELL,
            first_year="year",
            last_year="year",
            mx=pl.col("mx") * pl.col("share") / pl.col("expected_share"),
            ax=pl.lit(None, pl.Float64),
        )
    )
