"""Errors of the seasonal ARIMA baseline that hold up in backtests.

Faust and others add the groups' variances, as if the groups were independent. But a flu season lifts them all. Their
variances also take each model's orders and coefficients as known.
"""

import polars as pl

from mortality_assets.methods.baselines.rates import CELL

WIDENING = 1.2
"""For the doubt about a model fitted to a few years. It was chosen on the US's weeks of 2015 to 2019."""


def with_calibrated_errors(weekly: pl.DataFrame, correlations: pl.DataFrame) -> pl.DataFrame:
    """Adds each group's `calibrated_error`, and its `national_error`: its part of the error of the groups' sum."""
    errors = weekly.with_columns(calibrated_error=WIDENING * pl.col("variance").sqrt())
    others = errors.select("week_end", sex_other="sex", age_group_other="age_group", other="calibrated_error")
    covariances = (
        errors.join(correlations, on=CELL)
        .join(others, on=["week_end", "sex_other", "age_group_other"], validate="m:1")
        .group_by("week_end", *CELL)
        .agg(covariance=(pl.col("calibrated_error") * pl.col("correlation") * pl.col("other")).sum())
    )
    with_nation = pl.col("covariance")
    parts = covariances.select(
        "week_end", *CELL, national_error=with_nation / with_nation.sum().over("week_end").sqrt()
    )
    return errors.join(parts, on=["week_end", *CELL], validate="1:1").with_columns(
        pl.col("calibrated_error", "national_error").round(3)
    )
