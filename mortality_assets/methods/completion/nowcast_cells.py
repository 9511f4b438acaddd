"""The nowcast's cells and totals, for frames by week, sex and age. `nowcast_strata` does the sharing out."""

import polars as pl

from mortality_assets.methods.completion import nowcast_intervals
from mortality_assets.methods.completion.curves import NCHS
from mortality_assets.methods.completion.nowcast import NOWCAST, PLACE, as_counts, as_places
from mortality_assets.methods.completion.nowcast_intervals import BOUNDS, ERRORS
from mortality_assets.methods.completion.nowcast_strata import share_out
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.frames import STRATA
from mortality_assets.vocabulary.weeks import lag

_WEEK = ["cause", "week_end"]


def complete(deaths: pl.DataFrame, factors: pl.DataFrame, fit: pl.DataFrame, settings: NowcastSettings) -> pl.DataFrame:
    """`reported` and `completed` deaths with their bounds. A hidden count stays null; an old week is complete."""
    errors = dict.fromkeys(ERRORS, 0.0) | {"own_error": pl.col("variance").sqrt()}
    totals = _weekly(fit).select("cause", PLACE, period_end="week_end", estimate="total", **errors)
    counts = as_counts(deaths)
    cells = share_out(counts, as_places(counts), totals, NCHS, settings)
    estimated = cells.drop("place").rename({"period_end": "week_end", "estimate": "completed"})
    as_reported = pl.when(pl.col("lag") >= 0).then(pl.col("deaths").cast(pl.Float64))
    return (
        deaths.with_columns(lag())
        .join(
            estimated.join(deaths.drop_nulls("deaths"), on=[*_WEEK, *STRATA], how="semi"),
            on=[*_WEEK, *STRATA],
            how="left",
            validate="1:1",
        )
        .with_columns(
            pl.col("completed", *BOUNDS).fill_null(as_reported), reported="deaths", completion=pl.lit(NOWCAST)
        )
    )


def national_totals(completed: pl.DataFrame, fit: pl.DataFrame) -> pl.DataFrame:
    """Each method's weekly totals, null if a cell is. Only the nowcast has bounds."""
    whole = [
        pl.when(pl.col(cells).null_count() == 0).then(pl.sum(cells)).alias(total)
        for cells, total in (("reported", "reported"), ("completed", "estimate"))
    ]
    totals = (
        completed.group_by("completion", *_WEEK, "lag")
        .agg(*whole, visible=pl.sum("reported"))
        .join(_weekly(fit), on=_WEEK, how="left", validate="m:1")
    )
    columns = (totals[name].fill_null(0).to_numpy() for name in ("estimate", "variance", "visible"))
    bounded = pl.when(pl.col("estimate").is_not_null(), completion=NOWCAST)
    return totals.drop("visible").with_columns(
        bounded.then(pl.when(pl.col("variance").is_null()).then("estimate").otherwise(pl.Series(bound))).alias(name)
        for name, bound in nowcast_intervals.bounds(*columns).items()
    )


def _weekly(fit: pl.DataFrame) -> pl.DataFrame:
    own = fit.filter(pl.col("week_end") == pl.col("other_week_end"))
    return own.select(*_WEEK, total="estimate", variance=pl.col("covariance").clip(0))
