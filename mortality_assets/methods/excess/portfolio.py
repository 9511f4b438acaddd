"""An insured portfolio beside the nation (Leavitt, Society of Actuaries, 2021, Tables 2 and 7)."""

from collections.abc import Mapping

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.settings.portfolio import NO_PORTFOLIO, PortfolioSettings, weight_of_groups
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR, days_by_month, weeks_between

_METHOD = ["completion", "baseline"]


def national_totals(cells: pl.DataFrame, population: pl.DataFrame, age_weights: Mapping[str, float]) -> pl.DataFrame:
    """The weighted `deaths`, `covid`, `expected`, `lives` and `exposure` of some weeks, for each pair of methods."""
    weight = pl.col("age_group").replace_strict(weight_of_groups(age_weights), return_dtype=pl.Float64)
    days = days_by_month(cells).group_by("year").agg(pl.col("days").sum())
    person_days = population.join(days, on="year").select((weight * pl.col("population") * pl.col("days")).sum()).item()

    def total(column: str) -> pl.Expr:
        return pl.when(pl.col(column).is_not_null().all()).then((pl.col(column) * weight).sum())

    return (
        cells.group_by(_METHOD)
        .agg(deaths=total("actual"), covid=total("covid"), expected=total("expected"))
        .with_columns(lives=person_days / days["days"].sum(), exposure=person_days / DAYS_PER_YEAR)
    )


def compare(cells: pl.DataFrame, population: pl.DataFrame, portfolio: PortfolioSettings) -> pl.DataFrame:
    """Three rows for each pair of methods: the portfolio, the nation, and the nation with the portfolio's weights."""
    if not (portfolio.first_day and portfolio.last_day and portfolio.lives and portfolio.expected_deaths):
        raise MissingInput(NO_PORTFOLIO)
    weeks = weeks_between(*portfolio.weeks(portfolio.first_day, portfolio.last_day))
    cells = cells.filter(pl.col("week_end").is_in(weeks))
    if cells["week_end"].n_unique() < len(weeks):
        raise MissingInput(f"The release does not cover the portfolio's weeks, ending {weeks[0]} to {weeks[-1]}")
    days = (portfolio.last_day - portfolio.first_day).days + 1
    figures = {
        "deaths": portfolio.deaths,
        "covid": portfolio.covid_deaths,
        "expected": portfolio.expected_deaths,
        "lives": portfolio.lives,
        "exposure": portfolio.lives * days / DAYS_PER_YEAR,
    }
    own = cells.select(_METHOD).unique().with_columns(**{k: pl.lit(v, pl.Float64) for k, v in figures.items()})
    rows = {
        "portfolio": own,
        "national": national_totals(cells, population, {}),
        "national_weighted": national_totals(cells, population, portfolio.age_weights),
    }
    excess = pl.col("deaths") / pl.col("expected") - 1
    own_excess = excess.filter(pl.col("population") == "portfolio").first()
    return pl.concat(frame.with_columns(population=pl.lit(name)) for name, frame in rows.items()).with_columns(
        rate=pl.col("deaths") / pl.col("exposure"),
        excess_share=excess,
        covid_share=pl.col("covid") / pl.col("expected"),
        portfolio_to_this=pl.when(excess != 0).then(own_excess / excess),
    )
