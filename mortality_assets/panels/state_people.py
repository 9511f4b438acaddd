"""The states' population. Their deaths have no ages, but a baseline that knows how a state ages is more accurate."""

import polars as pl

from mortality_assets.graph import files
from mortality_assets.methods.baselines import census_bases
from mortality_assets.panels.base import Supply
from mortality_assets.panels.us import national_population
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.state_population import STATE_POPULATION
from mortality_assets.vocabulary.ages import AGE_GROUPS
from mortality_assets.vocabulary.frames import ALL, POPULATION, STRATA
from mortality_assets.vocabulary.places import UNITED_STATES, US_STATE_IDS
from mortality_assets.vocabulary.sexes import SEXES

_FIGURES = ("population", "published_population")


def _people(
    states: pl.DataFrame, nation: pl.DataFrame, vintages: list[Snapshot], settings: BaselineSettings
) -> pl.DataFrame:
    """The nation is the sum of the states, for want of its own file."""
    totals = states.select("state", "year", population="linked_population", published_population="population")
    if vintages and not any(vintage.frame["by_sex_and_age"].has_nulls() for vintage in vintages):
        cells = _by_sex_and_age(totals, vintages, settings.last_year)
    else:
        cells = totals.with_columns(sex=pl.lit(ALL), age_group=pl.lit(ALL))
    cells = cells.with_columns(place=pl.col("state").replace_strict(US_STATE_IDS, return_dtype=pl.String))
    summed = cells.group_by("year", *STRATA).agg(pl.col(_FIGURES).sum().round(2), place=pl.lit(UNITED_STATES))
    parts = (cells, national_population(nation) if nation.height else summed)
    return pl.concat(part.select(POPULATION.names()).cast(POPULATION) for part in parts)


def _by_sex_and_age(totals: pl.DataFrame, vintages: list[Snapshot], anchor_year: int) -> pl.DataFrame:
    """Each group is linked across censuses by itself, and then scaled so that the groups make the state's total."""
    strata = pl.DataFrame([(sex, age) for sex in SEXES for age in AGE_GROUPS], STRATA, orient="row")
    frames = [
        vintage.frame.select("state", "year", "by_sex_and_age")
        .join(strata.with_row_index(), how="cross")
        .select(
            "state",
            "year",
            *STRATA,
            population=pl.col("by_sex_and_age").list.get("index"),
            vintage=pl.lit(vintage.part),
        )
        for vintage in vintages
    ]
    cells = census_bases.link(frames, ["state", *STRATA], anchor_year).select(
        "state", "year", *STRATA, "linked_population", published_population="population"
    )
    linked = pl.col("linked_population")
    return cells.join(totals.drop("published_population"), on=["state", "year"], validate="m:1").with_columns(
        population=(linked * (pl.col("population") / linked.sum().over("state", "year"))).round(2)
    )


STATE_PEOPLE = Supply(
    _people,
    {"states": "state_population", "nation": "population", "vintages": files(STATE_POPULATION, required=False)},
)
