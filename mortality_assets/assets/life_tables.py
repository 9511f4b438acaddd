"""Comparative COVID-19 indicators, life tables and life expectancy lost."""

import polars as pl

from mortality_assets.assets.baselines import projected_population
from mortality_assets.assets.excess import actual_to_expected
from mortality_assets.assets.places import (
    AGE,
    BASIS,
    COVID_DEATHS,
    FIRST_DEATH,
    PARENT_ID,
    PLACE,
    PLACE_ID,
    POPULATION_ROUTE,
    THROUGH,
    covid_deaths_by_age,
    jhu_series,
    place_deaths,
    place_demography,
)
from mortality_assets.assets.reference import population
from mortality_assets.errors import MissingInput
from mortality_assets.graph import Noted, day, files, flag, integer, number, optional, table, text
from mortality_assets.graph.columns import AGE_GROUP, DATASET, SEX, YEAR
from mortality_assets.methods.life import all_cause, change, covid, indicators
from mortality_assets.settings.headline import HeadlineSettings
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.world.jhu import JHU_DEATHS, JHU_PLACES
from mortality_assets.vocabulary.ages import group_of_age

_CCDR = number("ccdr_per_1000", "Crude COVID-19 death rate: deaths per 1,000 person-years since the first death.")
_CDR = number("cdr_per_1000", "Crude death rate without COVID-19, from the life table of life_tables.year.")
_BASIS = text("basis", "observed or projected COVID-19 deaths, or all_cause. They are alternatives: filter on one.")
_PERIOD = [
    day("first_day", "The first day of the deaths behind the row."),
    day("last_day", "The last day of them."),
    flag(
        "part_year",
        "Whether they cover only part of the year. For all_cause, the rates of those days are then taken to last all "
        "year. For the other bases, the rest of the year has no COVID-19 deaths.",
    ),
    number(
        "recent_share",
        "For all_cause, the share of those days reported for fewer than headline.min_lag weeks. The higher it is, the "
        "more the row rests on completion.",
    ),
]
_PARTS = [
    number("change", "The change in life expectancy at birth, in years. A loss is negative."),
    number("covid", "The part due to COVID-19. Null if a count of its deaths is hidden."),
    number("other", "The part due to other causes."),
]
_PLACES = {
    "deaths": optional(place_deaths),
    "demography": optional(place_demography),
    "by_age": optional(covid_deaths_by_age),
}


@table(
    group="life_tables",
    inputs={**_PLACES, "deaths": place_deaths, "demography": place_demography},
    key=[PLACE_ID, BASIS],
    values=[
        PLACE,
        PARENT_ID,
        number("population", "People on 1 July of life_tables.year."),
        FIRST_DEATH,
        THROUGH,
        integer("days", "Days from first_death to through, both included."),
        COVID_DEATHS,
        _CCDR,
        _CDR,
        number("ccmr", "Comparative COVID-19 mortality ratio: deaths over those at the standard's observed rates."),
        number("iscdr_per_1000", "Indirectly standardised rate: ccmr x the standard's observed CCDR."),
        number("dscdr_per_1000", "Directly standardised rate: the place's own rates on the standard's population."),
        number("imputed_share", "The share of its deaths by sex and age that is estimated, because it is suppressed."),
        POPULATION_ROUTE,
        DATASET,
        text("reason", "Why some of the indicators are null."),
    ],
)
def mortality_indicators(
    deaths: pl.DataFrame, demography: pl.DataFrame, by_age: pl.DataFrame, settings: LifeTableSettings
) -> Noted:
    """COVID-19 death rates that allow for a place's size, the time since its first death, and its sex and age mix."""
    rates = indicators.indicators(deaths, demography, by_age, settings)
    notes = ["No place has a CCMR: the column reason says why"] * (rates["ccmr"].count() == 0)
    if borrowed := rates.filter(population_route="prorated_total")["place_id"].n_unique():
        notes.append(f"Regions whose CCMR and ISCDR rest on their parent's age structure, not their own: {borrowed}")
    return Noted(rates, notes)


@table(
    group="life_tables",
    inputs={"rates": mortality_indicators, "snapshots": files(JHU_DEATHS, JHU_PLACES, required=False)},
    key=[PLACE_ID, day("day", "The end of the period, which starts with the first death.")],
    values=[COVID_DEATHS, _CCDR, _CDR],
)
def ccdr_series(rates: pl.DataFrame, snapshots: list[Snapshot], settings: LifeTableSettings) -> pl.DataFrame:
    """The observed CCDR by end date, beside the crude death rate. A place that JHU lacks has only its last point."""
    observed = rates.filter(basis="observed")["through"].sort()
    found = jhu_series(snapshots, observed[-1]) if len(observed) else []
    return indicators.series(rates, [series.daily() for series in found], settings)


@table(
    group="life_tables",
    inputs={
        **_PLACES,
        "cells": optional(actual_to_expected),
        "people": optional(projected_population),
        "census": optional(population),
    },
    key=[
        PLACE_ID,
        text(
            "scenario",
            "before COVID-19, and with the observed or the projected deaths from it added; or, from the weekly US "
            "deaths, expected and all_cause.",
        ),
        YEAR,
        SEX,
        AGE,
    ],
    values=[
        number("mx", "Deaths per person-year."),
        number("qx", "The chance of dying in the age group, for those who reach it."),
        number("ax", "The years lived in the age group by those who die in it."),
        number("lx", "Survivors to this age, of 100,000 births."),
        number("ex", "Life expectancy at this age, in years."),
        number("covid_mx", "The part of mx due to COVID-19. Null if a count of its deaths is hidden."),
        *_PERIOD,
    ],
)
def life_tables(
    deaths: pl.DataFrame,
    demography: pl.DataFrame,
    by_age: pl.DataFrame,
    cells: pl.DataFrame,
    people: pl.DataFrame,
    headline: HeadlineSettings,
    settings: LifeTableSettings,
    census: pl.DataFrame | None = None,
) -> Noted:
    """Abridged period life tables before and after COVID-19, and US tables from deaths of all causes."""
    tables: list[pl.DataFrame] = []
    notes: list[str] = []
    if deaths.height and demography.height:
        tables.append(
            covid.life_tables(covid.cases(deaths, demography, by_age, settings), demography, by_age, settings)
        )
    if cells.height:
        try:
            national, notes = all_cause.life_tables(cells, people, headline, settings, census)
            tables.append(national)
        except MissingInput as reason:
            notes = [f"No all-cause life tables: {reason}"]
    if not any(frame.height for frame in tables):
        needs = "Life tables need either actual_to_expected, or place_deaths with the UN's population and life tables"
        raise MissingInput(". ".join([*notes, needs]))
    return Noted(pl.concat(tables, how="diagonal_relaxed"), notes)


@table(
    group="life_tables",
    inputs={"tables": life_tables, **_PLACES},
    key=[PLACE_ID, _BASIS, YEAR, text("sex", "female, male or both. Never sum over it.")],
    values=[
        number("e0_before", "Life expectancy at birth without COVID-19 or, for all_cause, with the expected deaths."),
        number("e0_after", "The same with the basis's deaths."),
        *_PARTS,
        *_PERIOD,
        text("reason", "Why the row is null."),
    ],
)
def life_expectancy_change(
    tables: pl.DataFrame,
    deaths: pl.DataFrame,
    demography: pl.DataFrame,
    by_age: pl.DataFrame,
    settings: LifeTableSettings,
) -> pl.DataFrame:
    """Life expectancy at birth before and after. A place that lacks an input has null rows, with the reason."""
    return change.with_reasons(change.at_birth(tables, settings), covid.cases(deaths, demography, by_age, settings))


@table(group="life_tables", inputs={"tables": life_tables}, key=[PLACE_ID, _BASIS, YEAR, SEX, AGE_GROUP], values=_PARTS)
def life_expectancy_decomposition(tables: pl.DataFrame) -> pl.DataFrame:
    """Each age group's part of the change in life expectancy at birth (Arriaga). The parts sum to the change."""
    return change.decompose(tables).with_columns(age_group=group_of_age(pl.col("age")))
