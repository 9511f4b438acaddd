"""The nation's expected deaths, as a view of the panel `us`, and the working tables of Leavitt's method."""

import polars as pl

from mortality_assets.assets.pipeline.lines import EXPECTED as EXPECTED
from mortality_assets.assets.pipeline.lines import PREDICTION, lines
from mortality_assets.assets.reference import monthly_history, population
from mortality_assets.assets.weekly import covered_weeks, covered_years
from mortality_assets.graph import Noted, check, count, day, integer, number, optional, table, view
from mortality_assets.graph.columns import AGE_GROUP, BASELINE, SEX, WEEK_END, YEAR
from mortality_assets.methods.baselines import expected, quasi_poisson, rates, seasonality
from mortality_assets.settings.baseline import BaselineSettings

_QUASI_POISSON_INPUTS = {"monthly": monthly_history, "people": population, "years": covered_years}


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
    return Noted(fits, rates.ends_early(fits, settings))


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


@table(group="baselines", inputs=_QUASI_POISSON_INPUTS, key=[WEEK_END, SEX, AGE_GROUP], values=[EXPECTED, *PREDICTION])
def quasi_poisson_weeks(
    monthly: pl.DataFrame, people: pl.DataFrame, years: pl.DataFrame, settings: BaselineSettings
) -> pl.DataFrame:
    """The quasi-Poisson baseline for every week of the release's years, so that a year's releases share one fit."""
    model = quasi_poisson.fit(monthly, rates.by_age_group(people), settings)
    return quasi_poisson.by_week(model, years["year"].to_list())


@table(
    group="baselines",
    inputs=_QUASI_POISSON_INPUTS,
    key=[day("month", "The first day of a month."), day("other_month", "The second month of the pair.")],
    values=[number("covariance", "The covariance of the two months' relative errors, without Poisson's own variance.")],
)
def quasi_poisson_covariance(
    monthly: pl.DataFrame, people: pl.DataFrame, years: pl.DataFrame, settings: BaselineSettings
) -> pl.DataFrame:
    """How the quasi-Poisson baseline's national errors move together. `excess_interval` sums it over a period."""
    model = quasi_poisson.fit(monthly, rates.by_age_group(people), settings)
    return quasi_poisson.national_covariance(model, years["year"].to_list())


@view(
    group="baselines",
    inputs={"lines": lines["us"], "weeks": covered_weeks},
    # Leavitt's baselines are absent without the paper's inputs, though the panel makes do with fewer.
    after=[expected_rates, projected_population, seasonal_factors, optional(quasi_poisson_weeks)],
    sql="FROM (SELECT *, period_end AS week_end FROM lines) JOIN weeks USING (release_date, week_end)",
    key=[BASELINE, WEEK_END, SEX, AGE_GROUP],
    values=[EXPECTED, *PREDICTION],
)
def expected_deaths(
    weeks: pl.DataFrame, annual: pl.DataFrame, people: pl.DataFrame, seasons: pl.DataFrame, regression: pl.DataFrame
) -> pl.DataFrame:
    """Expected deaths by week: population x expected rate x seasonal factor, day by day, and by quasi-Poisson."""
    fitted = regression.join(weeks, on="week_end").with_columns(baseline=pl.lit(quasi_poisson.QUASI_POISSON))
    return pl.concat([expected.weekly_expected(weeks, annual, people, seasons), fitted], how="diagonal")


@check(expected_rates, inputs={"fits": baseline_fits, "years": covered_years})
def not_carried_too_far(fits: pl.DataFrame, years: pl.DataFrame, settings: BaselineSettings) -> list[str]:
    """No baseline is carried further past its last year than baseline.max_years_carried."""
    return rates.carried_too_far(fits, years["year"][-1], settings)


@check(expected_deaths, inputs={"cells": expected_deaths}, severity="error")
def expected_is_positive(cells: pl.DataFrame) -> list[str]:
    """No trend has run down to zero."""
    first = cells.filter(pl.col("expected") <= 0).group_by("baseline", "sex", "age_group").agg(pl.min("week_end"))
    return [
        f"{baseline} expects no deaths for {sex}, ages {ages}, from the week ending {week}"
        for baseline, sex, ages, week in first.sort(first.columns).iter_rows()
    ]
