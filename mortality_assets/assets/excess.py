"""Actual against expected deaths."""

import polars as pl

from mortality_assets.assets.baselines import EXPECTED, expected_deaths, projected_population
from mortality_assets.assets.completion import completed_deaths
from mortality_assets.graph import number, table, text, view
from mortality_assets.graph.columns import AGE_GROUP, BASELINE, COMPLETION, LAG, SEX, WEEK_END
from mortality_assets.methods.baselines import expected
from mortality_assets.methods.excess import portfolio
from mortality_assets.settings.portfolio import PortfolioSettings


@view(
    group="excess",
    inputs={"cells": completed_deaths, "baselines": expected_deaths},
    sql="""
        FROM (
            SELECT release_date, completion, week_end, sex, age_group, lag,
                max(CASE cause WHEN 'all' THEN completed END) AS actual,
                max(CASE cause WHEN 'covid' THEN completed END) AS covid
            FROM cells GROUP BY 1, 2, 3, 4, 5, 6
        )
        JOIN baselines USING (release_date, week_end, sex, age_group)
    """,
    key=[COMPLETION, BASELINE, WEEK_END, SEX, AGE_GROUP],
    values=[
        LAG,
        number("actual", "Completed deaths from all causes."),
        number("covid", "Those of them with COVID-19."),
        EXPECTED,
    ],
)
def actual_to_expected(completed: pl.DataFrame, baselines: pl.DataFrame) -> pl.DataFrame:
    """Actual and expected deaths for every completion method and baseline.

    A/E is sum(actual) / sum(expected); its COVID part is sum(covid) / sum(expected). The `ae_*` macros do these sums.
    """
    return expected.actual_to_expected(completed, baselines)


@table(
    group="excess",
    inputs={"cells": actual_to_expected, "people": projected_population},
    key=[
        COMPLETION,
        BASELINE,
        text("population", "portfolio, national, or national_weighted by portfolio.age_weights."),
    ],
    values=[
        number("lives", "The average number of people."),
        number("deaths", "Completed deaths in the period."),
        number("covid", "Those of them with COVID-19."),
        EXPECTED,
        number("rate", "Deaths per person-year."),
        number("excess_share", "deaths / expected - 1."),
        number("covid_share", "covid / expected."),
        number("portfolio_to_this", "The portfolio's excess_share over this row's."),
    ],
)
def portfolio_comparison(cells: pl.DataFrame, people: pl.DataFrame, settings: PortfolioSettings) -> pl.DataFrame:
    """An insured portfolio, from settings.toml, beside the nation. The rows are alternatives: never sum them."""
    return portfolio.compare(cells, people, settings)
