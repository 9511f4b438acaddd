"""Observed beside expected deaths, with the causes that are found by subtraction."""

from datetime import date
from statistics import NormalDist

import polars as pl
import polars.selectors as cs

from mortality_assets.methods.causes.series import with_periods
from mortality_assets.settings.causes import CauseSettings
from mortality_assets.vocabulary.causes import ALL, COVID, GROUPS

Z_95 = NormalDist().inv_cdf(0.975)
MIXED = "mixed"
"""The model of a residual whose causes have different selected models."""

_CELL = ["month", "sex", "age_group"]
_BOTH = pl.col("observed", "expected")


def coefficients(fits: pl.DataFrame) -> pl.DataFrame:
    """The terms of Equation 1 with 95% intervals. Alpha's is symmetric on the log scale, so that it stays above 0."""
    estimate, margin = pl.col("estimate"), Z_95 * pl.col("standard_error")

    def limit(sign: int) -> pl.Expr:
        scaled = estimate * (sign * margin / estimate).exp()
        value = pl.when(pl.col("term") == "alpha").then(scaled).otherwise(estimate + sign * margin)
        return pl.when(value.is_finite()).then(value)

    return fits.filter(quantity="coefficient", equation=1).with_columns(lower_95=limit(-1), upper_95=limit(1))


def by_sex_and_age(fits: pl.DataFrame, deaths: pl.DataFrame, settings: CauseSettings) -> pl.DataFrame:
    """Each pandemic cell of each model, and of the causes derived from them."""
    modelled = _paired(fits.rename({"ages": "age_group"}), deaths, _CELL, settings)
    everything = modelled.filter(cause=ALL)
    covid = deaths.filter(cause=COVID).select(*_CELL, covid=_observed(), covid_status="status")
    frames = [modelled, _covid(everything, covid), _less_covid(everything, covid, "non_covid")]
    if set(GROUPS) <= set(modelled["cause"]):
        residual = _residual(modelled)
        frames += [residual, _less_covid(residual, covid, "non_covid_residual")]
    cells = _whole_pairs(with_periods(pl.concat(frames, how="diagonal"), settings))
    return cells.with_columns(wave=pl.when(~pl.col("carried")).then("wave"))


def national(fits: pl.DataFrame, deaths: pl.DataFrame, settings: CauseSettings) -> pl.DataFrame:
    """Each pandemic month of each model, with 95% intervals for its excess."""
    cells = _whole_pairs(_paired(fits, deaths, ["month"], settings))
    excess, margin = pl.col("observed") - pl.col("expected"), Z_95 * pl.col("standard_error")
    wider = Z_95 * pl.col("calibrated_error")
    return cells.with_columns(
        excess=excess,
        lower_95=excess - margin,
        upper_95=excess + margin,
        calibrated_lower_95=excess - wider,
        calibrated_upper_95=excess + wider,
        carried=pl.col("month") > settings.last_fitted_month,
    )


def _observed() -> pl.Expr:
    return pl.when(pl.col("status") == "counted").then("deaths")


def _paired(fits: pl.DataFrame, deaths: pl.DataFrame, cell: list[str], settings: CauseSettings) -> pl.DataFrame:
    """Every modelled cell in every month of the period that a file has, whether or not it has an estimate."""
    expected = fits.filter(quantity="expected").rename({"estimate": "expected"})
    period = pl.col("month").is_between(settings.pandemic_start, settings.last_month or date.max)
    months = deaths.select("month").unique().filter(period)
    grid = expected.select("model", "selected", "cause", *cell[1:]).unique().join(months, how="cross")
    counts = deaths.select("cause", *cell, "status", observed=_observed())
    return (
        grid.join(
            expected.select("model", "cause", *cell, "expected", cs.ends_with("_error")),
            on=["model", "cause", *cell],
            how="left",
        )
        .join(counts, on=["cause", *cell], how="left", validate="m:1")
        .with_columns(pl.col("status").fill_null("missing"))
    )


def _whole_pairs(cells: pl.DataFrame) -> pl.DataFrame:
    """Nulls both of a pair if one is null, or a difference of their sums would be a false excess or deficit."""
    whole = pl.all_horizontal(_BOTH.is_not_null())
    status = pl.when(~whole & (pl.col("status") == "counted")).then(pl.lit("missing")).otherwise("status")
    return cells.with_columns(pl.when(whole).then(_BOTH), status=status)


def _worse(first: str, second: str) -> pl.Expr:
    return pl.when(pl.col(first) == "counted").then(pl.col(second).fill_null("counted")).otherwise(first)


def _covid(everything: pl.DataFrame, covid: pl.DataFrame) -> pl.DataFrame:
    """Without the pandemic no COVID-19 death is expected, whatever the model."""
    cells = everything.join(covid, on=_CELL, how="left" if covid.height else "inner")
    return cells.with_columns(
        cause=pl.lit(COVID), observed="covid", expected=0.0, status=pl.col("covid_status").fill_null("missing")
    )


def _less_covid(cells: pl.DataFrame, covid: pl.DataFrame, cause: str) -> pl.DataFrame:
    return cells.join(covid, on=_CELL, how="left" if covid.height else "inner").with_columns(
        cause=pl.lit(cause), observed=pl.col("observed") - pl.col("covid"), status=_worse("status", "covid_status")
    )


def _residual(modelled: pl.DataFrame) -> pl.DataFrame:
    """All causes less the eight groups, under each model that they all have, and under their selected ones."""
    parts = modelled.filter(pl.col("cause").is_in([ALL, *GROUPS]))
    chosen = parts.filter("selected")
    parts = parts.filter(pl.col("cause").n_unique().over("model") == len(GROUPS) + 1)
    if chosen["model"].n_unique() > 1:
        parts = pl.concat([parts.with_columns(selected=False), chosen.with_columns(model=pl.lit(MIXED))])
    sign = pl.when(pl.col("cause") == ALL).then(1).otherwise(-1)
    return parts.group_by("model", "selected", *_CELL).agg(
        *(
            pl.when(pl.col(name).is_not_null().all()).then((pl.col(name) * sign).sum()).alias(name)
            for name in ("observed", "expected")
        ),
        status=pl.col("status").filter(pl.col("status") != "counted").max().fill_null("counted"),
        cause=pl.lit("residual"),
    )
