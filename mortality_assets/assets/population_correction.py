"""Expected deaths, corrected for the people lost to excess deaths and to lower immigration."""

from contextlib import suppress
from datetime import date

import polars as pl

from mortality_assets.assets.baselines import EXPECTED, baseline_fits, expected_deaths, seasonal_factors
from mortality_assets.assets.completion import completed_deaths
from mortality_assets.assets.reference import monthly_history, population
from mortality_assets.assets.sarima import sarima_expected_deaths
from mortality_assets.errors import MissingInput
from mortality_assets.graph import Noted, check, files, number, optional, table, text
from mortality_assets.graph.columns import AGE_GROUP, BASELINE, COMPLETION, LAG, SEX, WEEK_END, ageing
from mortality_assets.methods.baselines.sarima import SARIMA
from mortality_assets.methods.excess import migration
from mortality_assets.methods.excess import population_correction as correction
from mortality_assets.methods.excess import population_scenario as scenario
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.population_correction import CorrectionSettings, MigrationSettings, ScenarioSettings
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.migration import IMMIGRANT_SHARES, IMMIGRANT_VISAS

# The alternatives come last, so that the values they share are stored in runs, which DuckDB compresses.
_KEY = [WEEK_END, SEX, AGE_GROUP, BASELINE, COMPLETION]
_CORRECTION = [
    number("population", "Residents in the middle of the week, had the earlier trend gone on."),
    EXPECTED,
    number("corrected_population", "population, less the excess deaths and migration shortfall of earlier weeks."),
    number("corrected_expected", "expected x corrected_population / population."),
]


def _ended(visas: list[Snapshot], day: date) -> pl.DataFrame:
    months = visas[-1].frame.filter(pl.col("month").dt.month_end() < day)
    if months.is_empty():
        raise MissingInput(f"The visa file has no month that had ended by {day}")
    return months


@table(
    group="population_correction",
    inputs={"visas": files(IMMIGRANT_VISAS), "bands": files(IMMIGRANT_SHARES, required=False), "people": population},
    key=[WEEK_END, SEX, AGE_GROUP],
    values=[
        number("shortfall", "Immigrant visas below those of migration.reference_year. Negative where above."),
        text("shared_by", "How it is divided by sex and age: immigrants (an imported file) or population."),
    ],
)
def migration_shortfall(
    visas: list[Snapshot],
    bands: list[Snapshot],
    people: pl.DataFrame,
    settings: MigrationSettings,
    release: date = date.max,
) -> Noted:
    """The immigrants who did not arrive, for every week of the visa file's months that had ended by the release."""
    months = _ended(visas, release)
    weekly = migration.weekly_visas(months, migration.weeks_of(months), settings)
    shares = migration.cell_shares(bands[-1].frame if bands else None, people, settings)
    cells = migration.apportion(weekly, pl.col("usual") - pl.col("issued"), shares)
    note = f"Divided by sex and age as the population is, which is older than immigrants. {IMMIGRANT_SHARES.how_to_get}"
    return Noted(cells.with_columns(shared_by=pl.lit("immigrants" if bands else "population")), [] if bands else [note])


@table(
    group="population_correction",
    inputs={
        "completed": completed_deaths,
        "people": population,
        "baselines": optional(expected_deaths),
        "forecast": optional(sarima_expected_deaths),
        "shortfall": optional(migration_shortfall),
    },
    key=_KEY,
    values=[
        *_CORRECTION,
        ageing(LAG),
        number("actual", "Completed deaths from all causes."),
        number("migration_shortfall", "Immigrants who did not arrive this week. Null without visa counts."),
    ],
)
def corrected_expected_deaths(
    completed: pl.DataFrame,
    people: pl.DataFrame,
    baselines: pl.DataFrame,
    forecast: pl.DataFrame,
    shortfall: pl.DataFrame,
    baseline: BaselineSettings,
    settings: CorrectionSettings,
) -> Noted:
    """Expected deaths among the people who are still there (Faust and others, 2021), for the release's own weeks.

    The macro `population_correction` gives the weekly and cumulative difference from the uncorrected figure.
    """
    weeks = correction.correction_weeks(completed, baseline, settings)
    own = forecast.with_columns(baseline=pl.lit(SARIMA))
    expected = correction.baselines_by_group(baselines, own, weeks, settings.age_starts)
    if expected.is_empty():
        raise MissingInput("There is no baseline to correct. See expected_deaths and sarima_expected_deaths")
    cells = correction.with_population(expected, correction.weekly_population(people, weeks, baseline), shortfall)
    corrected = correction.correct(completed, cells)
    return Noted(corrected, correction.caveats(corrected, settings))


@table(
    group="population_correction",
    inputs={
        "corrected": corrected_expected_deaths,
        "people": population,
        "lines": optional(baseline_fits),
        "seasons": optional(seasonal_factors),
        "monthly": optional(monthly_history),
        "forecast": optional(sarima_expected_deaths),
        "visas": files(IMMIGRANT_VISAS, required=False),
        "bands": files(IMMIGRANT_SHARES, required=False),
    },
    key=_KEY,
    values=[
        text("basis", "Always projected: the row follows from [population_scenario], and was not observed."),
        *_CORRECTION,
        number("assumed_excess", "The excess deaths assumed for this week."),
        number("migration_shortfall", "The immigrants assumed not to arrive this week. Null without visa counts."),
    ],
)
def scenario_expected_deaths(
    corrected: pl.DataFrame,
    people: pl.DataFrame,
    lines: pl.DataFrame,
    seasons: pl.DataFrame,
    monthly: pl.DataFrame,
    forecast: pl.DataFrame,
    visas: list[Snapshot],
    bands: list[Snapshot],
    baseline: BaselineSettings,
    groups: CorrectionSettings,
    arrivals: MigrationSettings,
    settings: ScenarioSettings,
) -> Noted:
    """A projection, and no observation: the correction from the last observed week to the scenario's horizon.

    The macro `population_scenario` joins it to the observed weeks.
    """
    weeks = scenario.projected_weeks(corrected, settings)
    settings = scenario.for_release(corrected, None, settings)
    shortfall = migration_shortfall.schema.to_frame()
    if visas:
        with suppress(MissingInput):  # migration_shortfall gives the reason, and a caveat below points to it.
            shares = migration.cell_shares(bands[-1].frame if bands else None, people, arrivals)
            counted = corrected.drop_nulls("migration_shortfall").select("week_end").unique()
            seen = migration.weekly_visas(visas[-1].frame, counted, arrivals)
            settings = scenario.for_release(corrected, seen, settings)
            usual = migration.weekly_visas(visas[-1].frame, weeks, arrivals)
            shortfall = migration.apportion(usual, scenario.visas_lost(settings), shares)
    baselines = scenario.carry_forward(weeks, lines, seasons, monthly, people, baseline)
    own = forecast.with_columns(baseline=pl.lit(SARIMA))
    expected = correction.baselines_by_group(baselines, own, weeks, groups.age_starts)
    expected = expected.join(corrected.select("baseline").unique(), on="baseline")
    if expected.is_empty():
        raise MissingInput(f"No baseline reaches the scenario's horizon, {settings.horizon}. Raise sarima.years_ahead")
    cells = correction.with_population(expected, correction.weekly_population(people, weeks, baseline), shortfall)
    projected = scenario.project(corrected, cells, settings)
    return Noted(projected, scenario.caveats(corrected, projected, settings))


@check(corrected_expected_deaths, inputs={"cells": corrected_expected_deaths}, severity="error")
def corrected_is_positive(cells: pl.DataFrame) -> list[str]:
    """Every group still has people, and expected deaths, once its losses are taken out."""
    spent = cells.filter(pl.min_horizontal("corrected_population", "corrected_expected") <= 0)
    first = spent.group_by("baseline", "sex", "age_group").agg(pl.min("week_end"))
    return [
        "{} leaves no people or no deaths for {}, ages {}, from the week ending {}".format(*row)
        for row in first.sort(first.columns).iter_rows()
    ]
