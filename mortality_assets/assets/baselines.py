"""The deaths to be expected had earlier years' patterns gone on."""

import polars as pl

from mortality_assets.assets.reference import monthly_history, population
from mortality_assets.assets.weekly import covered_weeks, covered_years
from mortality_assets.graph import Noted, check, count, integer, number, table
from mortality_assets.graph.columns import AGE_GROUP, BASELINE, SEX, WEEK_END, YEAR
from mortality_assets.methods import expected, rates, seasonality
from mortality_assets.settings.baseline import BaselineSettings

EXPECTED = number("expected", "Expected deaths from all causes.")


@table(
    group="baselines",
    inputs={"monthly": monthly_history, "people": population},
    key=[YEAR, SEX, AGE_GROUP],
    values=[
        count("deaths", "Deaths in the year."),
        count("population", "Residents on 1 July."),
        number("rate", "Deaths per person-year."),
    ],
)
def historical_rates(monthly: pl.DataFrame, people: pl.DataFrame) -> pl.DataFrame:
    """Death rates for each whole year of the history."""
    return rates.historical_rates(monthly, rates.by_age_group(people))


@table(
    group="baselines",
    inputs={"history": historical_rates},
    key=[BASELINE, SEX, AGE_GROUP],
    values=[
        integer("first_year", "The first year that the baseline learns from."),
        integer("last_year", "The last year that it learns from."),
        number("level", "The fitted rate in last_year, per person-year."),
        number("slope", "The rate's change per year. 0 for an average."),
    ],
)
def baseline_fits(history: pl.DataFrame, settings: BaselineSettings) -> Noted:
    """The straight line behind each baseline. Releases that share a history share this fit."""
    fits = rates.baseline_fits(history, settings)
    last, wanted = fits["last_year"][0], settings.window(1)[0]
    return Noted(
        fits, [f"Baselines end in {last}, not {wanted}: later years lack deaths or population"] * (last < wanted)
    )


@table(
    group="baselines",
    inputs={"people": population, "years": covered_years},
    key=[YEAR, SEX, AGE_GROUP],
    values=[number("population", "Residents on 1 July, had the earlier trend gone on.")],
)
def projected_population(people: pl.DataFrame, years: pl.DataFrame, settings: BaselineSettings) -> pl.DataFrame:
    """Population on a straight line through the last years of the baseline period."""
    return rates.projected_population(rates.by_age_group(people), years, settings)


@table(
    group="baselines",
    inputs={"monthly": monthly_history},
    key=[SEX, AGE_GROUP, integer("month", "Calendar month, 1 to 12.")],
    values=[number("factor", "The month's daily deaths over the year's.")],
)
def seasonal_factors(monthly: pl.DataFrame, settings: BaselineSettings) -> pl.DataFrame:
    """How deaths vary through the year."""
    return seasonality.seasonal_factors(monthly, settings)


@table(
    group="baselines",
    inputs={"fits": baseline_fits, "years": covered_years},
    key=[BASELINE, YEAR, SEX, AGE_GROUP],
    values=[number("rate", "Expected deaths per person-year.")],
)
def expected_rates(fits: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Each baseline's death rates, for every year that the release covers."""
    return rates.project(fits, years, "rate")


@table(
    group="baselines",
    inputs={
        "weeks": covered_weeks,
        "annual": expected_rates,
        "people": projected_population,
        "seasons": seasonal_factors,
    },
    key=[BASELINE, WEEK_END, SEX, AGE_GROUP],
    values=[EXPECTED],
)
def expected_deaths(
    weeks: pl.DataFrame, annual: pl.DataFrame, people: pl.DataFrame, seasons: pl.DataFrame
) -> pl.DataFrame:
    """Expected deaths by week: projected population x expected rate x seasonal factor, day by day."""
    return expected.weekly_expected(weeks, annual, people, seasons)


@check(expected_rates, inputs={"fits": baseline_fits, "years": covered_years})
def not_carried_too_far(fits: pl.DataFrame, years: pl.DataFrame, settings: BaselineSettings) -> list[str]:
    """No baseline is carried further past its last year than baseline.max_years_carried."""
    fitted, newest = fits["last_year"][0], years["year"][-1]
    if newest - fitted <= settings.max_years_carried:
        return []
    return [f"baselines that end in {fitted} are carried {newest - fitted} years, to {newest}. See settings.toml"]


@check(expected_deaths, inputs={"cells": expected_deaths}, severity="error")
def expected_is_positive(cells: pl.DataFrame) -> list[str]:
    """No trend has run down to zero."""
    first = cells.filter(pl.col("expected") <= 0).group_by("baseline", "sex", "age_group").agg(pl.min("week_end"))
    return [
        f"{baseline} expects no deaths for {sex}, ages {ages}, from the week ending {week}"
        for baseline, sex, ages, week in first.sort(first.columns).iter_rows()
    ]
