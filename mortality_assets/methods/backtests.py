"""Scores estimates against what came to be known."""

from contextlib import suppress

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.methods.baselines import quasi_poisson, rates, seasonality
from mortality_assets.methods.baselines.rates import CELL
from mortality_assets.methods.completion.nowcast import NOWCAST
from mortality_assets.settings.backtest import BacktestSettings
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR

_LEVELS = (50, 95)


def weighted_interval_score() -> pl.Expr:
    """Bracher and others' (2021) score of an `estimate` and its bounds against the `outcome`, in deaths.

    Without bounds it is the absolute error, which is the score of intervals of no width.
    """
    outcome = pl.col("outcome")
    error = (pl.col("estimate") - outcome).abs()
    score = error / 2
    for level in _LEVELS:
        lower, upper = pl.col(f"lower_{level}"), pl.col(f"upper_{level}")
        score += (1 - level / 100) / 2 * (upper - lower) + (lower - outcome).clip(0) + (outcome - upper).clip(0)
    return pl.coalesce(score / (len(_LEVELS) + 0.5), error)


def score_nowcasts(earlier: pl.DataFrame, today: pl.DataFrame, settings: BacktestSettings) -> pl.DataFrame:
    """Each earlier weekly total against today's nowcast of that week in the same dataset."""
    outcomes = today.filter(completion=NOWCAST).select(
        "dataset", "cause", "week_end", outcome="estimate", outcome_reported="reported", outcome_lag="lag"
    )
    outcome = pl.col("outcome")
    scored = (
        earlier.filter(pl.col("lag").is_between(0, settings.max_lag), pl.col("estimate").is_not_null())
        .unique(["completion", "cause", "data_as_of", "week_end"], keep="first", maintain_order=True)
        .join(outcomes.drop_nulls("outcome"), on=["dataset", "cause", "week_end"], validate="m:1")
        .filter(pl.col("outcome_lag") - pl.col("lag") >= settings.wait_weeks)
    )
    if scored.is_empty():
        raise MissingInput(
            f"No release of the same dataset is {settings.wait_weeks} weeks older, so none is scored yet"
        )
    return scored.with_columns(
        estimated_on="data_as_of",
        error=pl.when(outcome > 0).then(pl.col("estimate") / outcome - 1),
        interval_score=weighted_interval_score(),
        **{f"within_{level}": outcome.is_between(f"lower_{level}", f"upper_{level}") for level in _LEVELS},
    )


def score_baselines(monthly: pl.DataFrame, population: pl.DataFrame, settings: BaselineSettings) -> pl.DataFrame:
    """Each baseline, fitted through the year before, against each year that baselines may learn from.

    A year counts only if every average and trend can be fitted for it, so that they are compared on the same years.
    """
    history = rates.historical_rates(monthly, population)
    known = set(history["year"]) - set(settings.excluded_years)
    scores = []
    for year in sorted(year for year in known if year <= settings.last_year):
        with suppress(MissingInput):
            scores.append(_score_year(monthly, population, history, year, settings))
    if not scores:
        raise MissingInput("The history is too short to fit the baselines without its last year. Import earlier years")
    return pl.concat(scores, how="diagonal")


def _score_year(
    monthly: pl.DataFrame, population: pl.DataFrame, history: pl.DataFrame, year: int, settings: BaselineSettings
) -> pl.DataFrame:
    before, target = settings.model_copy(update={"last_year": year - 1}), pl.DataFrame({"year": [year]})
    annual = rates.project(rates.baseline_fits(history, before), target, "rate").join(
        rates.projected_population(population, target, before).select(*CELL, "population"), on=CELL, validate="m:1"
    )
    month = pl.date(year, pl.col("month"), 1)
    years = month.dt.month_end().dt.day() / DAYS_PER_YEAR
    expected = annual.join(seasonality.seasonal_factors(monthly, before), on=CELL).select(
        "baseline", *CELL, month=month, expected=pl.col("population") * pl.col("rate") * pl.col("factor") * years
    )
    actual = monthly.select("month", *CELL, actual="deaths")
    try:
        model = quasi_poisson.fit(monthly, population, before)
    except MissingInput:
        variance = pl.DataFrame(schema={"month": pl.Date, "covariance": pl.Float64})
    else:
        own = quasi_poisson.by_month(model, year).with_columns(baseline=pl.lit(quasi_poisson.QUASI_POISSON))
        expected = pl.concat([expected, own.select(expected.columns)])
        variance = quasi_poisson.national_covariance(model, [year]).filter(pl.col("month") == pl.col("other_month"))
    cells = expected.join(actual, on=["month", *CELL], validate="m:1")
    sums, miss = pl.sum("actual", "expected"), (pl.col("expected") - pl.col("actual")).abs()
    half = quasi_poisson.Z_95 * (pl.col("expected") + pl.col("covariance") * pl.col("expected") ** 2).sqrt()
    by_cell = (
        cells.group_by("baseline", *CELL).agg(sums).group_by("baseline").agg(cell_error=miss.sum() / pl.sum("actual"))
    )
    return (
        cells.group_by("baseline", "month")
        .agg(sums)
        .join(variance, on="month", how="left", validate="m:1")
        .group_by("baseline")
        .agg(sums, month_error=(miss / pl.col("actual")).mean(), months_within_95=(miss <= half).mean())
        .join(by_cell, on="baseline", validate="1:1")
        .with_columns(
            year=year,
            error=pl.col("expected") / pl.col("actual") - 1,
            months_within_95=pl.when(baseline=quasi_poisson.QUASI_POISSON).then("months_within_95"),
        )
    )
