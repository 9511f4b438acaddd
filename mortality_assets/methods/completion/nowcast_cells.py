"""Shares the nowcast's unreported deaths among sexes and age groups, and puts intervals on cells and weeks."""

import polars as pl

from mortality_assets.methods.completion.by_factors import CHAIN_LADDER
from mortality_assets.methods.completion.nowcast import NOWCAST
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.weeks import lag

STUDENT = {50: 0.718, 95: 2.447}
"""Standard errors to each bound: Student's t with 6 degrees of freedom, since the noise is itself estimated."""
_NORMAL = {50: 0.674, 95: 1.960}
BOUNDS = [f"{side}_{level}" for level in STUDENT for side in ("lower", "upper")]

_CELL = ["sex", "age_group"]
_WEEK = ["cause", "week_end"]
_SHORT_MEMORY, _LONG_MEMORY = 0.3, 0.95
"""The weight of each week beside the next, in a cell's recent share of deaths and in its usual share."""
_STEADY_DEATHS = 400
"""The deaths that the usual share counts for beside the recent one, so that small cells lean on it."""


def complete(deaths: pl.DataFrame, factors: pl.DataFrame, fit: pl.DataFrame, settings: NowcastSettings) -> pl.DataFrame:
    """`reported` and `completed` deaths with their bounds. A hidden count stays null; an old week is complete."""
    cells = deaths.with_columns(lag())
    open_weeks = _share_out(cells.join(_weekly(fit), on=_WEEK, validate="m:1"), _slowness(cells, factors))
    added, estimate = pl.col("added"), pl.col("deaths") + pl.col("added")
    doubt = settings.cell_spread**2 + (settings.slowness_spread * (pl.col("slowness") - 1)) ** 2
    shared = pl.col("variance") * pl.col("part") ** 2 + doubt * added**2
    # Bounds are even on the scale of square roots, which suits both a count of 2 and one of 20,000.
    half_widths = {
        level: (STUDENT[level] ** 2 * shared + _NORMAL[level] ** 2 * pl.col("chance")).sqrt()
        / (2 * (estimate + 0.25).sqrt())
        for level in STUDENT
    }
    bounds = {
        f"{side}_{level}": (estimate.sqrt() + sign * half).clip(0) ** 2
        for level, half in half_widths.items()
        for side, sign in (("lower", -1), ("upper", 1))
    }
    estimated = open_weeks.select(*_WEEK, *_CELL, completed=estimate, **bounds)
    as_reported = pl.when(pl.col("lag") > factors["lag"].max()).then(pl.col("deaths").cast(pl.Float64))
    of_all = pl.col("completed").filter(cause="all").first().over("week_end", *_CELL)
    return (
        cells.join(estimated, on=[*_WEEK, *_CELL], how="left", validate="1:1")
        .with_columns(pl.col("completed", *BOUNDS).fill_null(as_reported), reported="deaths")
        .with_columns(pl.col("completed").clip(upper_bound=of_all), completion=pl.lit(NOWCAST))
        .with_columns(pl.col("lower_50", "lower_95").clip(upper_bound="completed"))
        .with_columns(pl.col("upper_50", "upper_95").clip(lower_bound="completed"))
    )


def national_totals(completed: pl.DataFrame, fit: pl.DataFrame) -> pl.DataFrame:
    """Each method's weekly totals, null if a cell is. Only the nowcast has bounds."""
    whole = [
        pl.when(pl.col(cells).null_count() == 0).then(pl.sum(cells)).alias(total)
        for cells, total in (("reported", "reported"), ("completed", "estimate"))
    ]
    estimate = pl.col("estimate")
    error = pl.when(estimate > 0).then(pl.col("variance").fill_null(0).sqrt() / estimate.clip(1)).otherwise(0)
    bounds = {
        f"{side}_{level}": pl.when(completion=NOWCAST).then(estimate * (sign * quantile * error).exp())
        for level, quantile in STUDENT.items()
        for side, sign in (("lower", -1), ("upper", 1))
    }
    totals = completed.group_by("completion", *_WEEK, "lag").agg(whole)
    return totals.join(_weekly(fit), on=_WEEK, how="left", validate="m:1").with_columns(**bounds)


def _weekly(fit: pl.DataFrame) -> pl.DataFrame:
    own = fit.filter(pl.col("week_end") == pl.col("other_week_end"))
    return own.select(*_WEEK, total="estimate", variance=pl.col("covariance").clip(0))


def _slowness(cells: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
    """By lag, the power to which the nation's completeness is raised for a cell: above 1 for the young."""
    sizes = cells.filter(cause="all").group_by(_CELL).agg(size=pl.col("deaths").mean().fill_null(0) + 1)
    delay = pl.col("factor").log().clip(0) + 0.01  # Where all are nearly complete, none is slower.
    return (
        factors.filter(completion=CHAIN_LADDER, cause="all")
        .join(sizes, on=_CELL, validate="m:1", maintain_order="left")
        .select(*_CELL, "lag", slowness=delay / ((delay * pl.col("size")).sum() / pl.sum("size")).over("lag"))
    )


def _share_out(cells: pl.DataFrame, slowness: pl.DataFrame) -> pl.DataFrame:
    """Bornhuetter-Ferguson: a cell gets its share of deaths times its unreported part, whatever it has reported.

    Gives the deaths `added`, the cell's `part` of any error in the total, and the variance that is due to `chance`.
    """
    deaths, total, typical, complete = (pl.col(name) for name in ("deaths", "total", "typical", "complete"))
    series = ["cause", *_CELL]
    visible = (typical.filter(deaths.is_not_null()).sum() / typical.sum()).over(_WEEK).fill_nan(1).clip(0.01)
    count, exposure = deaths.fill_null(0), pl.when(deaths.is_not_null()).then(total * complete).otherwise(0)

    def so_far(column: pl.Expr, memory: float) -> pl.Expr:
        return column.ewm_mean(alpha=1 - memory, adjust=False).over(series) / (1 - memory)

    usual = (so_far(count, _LONG_MEMORY) + 0.01) / (so_far(exposure, _LONG_MEMORY) + 1)
    share = (pl.col("basis") + _STEADY_DEATHS) / (so_far(exposure, _SHORT_MEMORY) + _STEADY_DEATHS / usual)
    return (
        cells.join(slowness, on=[*_CELL, "lag"], how="left", validate="m:1")
        .sort(*_WEEK, *_CELL)
        .with_columns(pl.col("slowness").fill_null(1), typical=deaths.mean().over(series).fill_null(0))
        .with_columns(national=(deaths.sum().over(_WEEK) / visible / total).fill_nan(1).clip(0, 1))
        .with_columns(complete=pl.col("national") ** pl.col("slowness"), basis=so_far(count, _SHORT_MEMORY))
        .with_columns(weight=share * (1 - complete + 1e-6))
        .with_columns(part=pl.col("weight") / pl.sum("weight").over(_WEEK))
        .with_columns(added=pl.col("part") * total * (1 - pl.col("national")))
        .with_columns(chance=pl.col("added") * (1 + pl.col("added") / (pl.col("basis") + pl.col("added") + 1)))
    )
