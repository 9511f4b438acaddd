"""Scores the forecasts on years that they did not learn from."""

from collections.abc import Iterable, Sequence

import polars as pl

from mortality_assets.methods.baselines.forecasts import COUNTERFACTUAL, KARLINSKY_KOBAK, RECENT, forecast
from mortality_assets.methods.baselines.ordinary_year import WAVE_DAYS
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.frames import HISTORY

Z_95 = 1.959964
_FIT = ("baseline", "place", "fitted_through")
_MIDDLE = pl.col("period_end") - pl.duration(days=pl.col("days") // 2)


def backtest(
    history: pl.DataFrame, population: pl.DataFrame, settings: BaselineSettings, origins: Iterable[int]
) -> pl.DataFrame:
    """Scores for each baseline, place, `fitted_through` and `year`, on a HISTORY frame through baseline.last_year.

    `counterfactual` and `karlinsky_kobak` are fitted through each of `origins`, and `recent` through each year since.
    """
    origins = sorted(origins)
    history = history.filter(_MIDDLE.dt.year() <= settings.last_year)
    whole = pl.when(pl.col("deaths").null_count() == 0).then(pl.col("deaths").sum())
    actual = history.group_by("place", "period_end", "days").agg(actual=whole).drop_nulls()
    actual = actual.with_columns(year=_MIDDLE.dt.year()).filter(~pl.col("year").is_in(settings.excluded_years))

    def forecasts(origin: int, baselines: Sequence[str]) -> pl.DataFrame:
        later = actual.filter(pl.col("year") > origin)
        fitted = settings.model_copy(update={"last_year": origin})
        cells = forecast(later, history, HISTORY.to_frame(), population, fitted, baselines).drop_nulls("expected")
        totals = cells.group_by("baseline", "place", "period_end").agg(
            pl.col("expected").sum(), pl.exclude("expected", "sex", "age_group").first()
        )
        through = pl.when(baseline=RECENT).then(pl.col("year") - 1).otherwise(origin)
        return totals.join(later, on=["place", "period_end"], validate="m:1").with_columns(fitted_through=through)

    fits = [forecasts(origin, (COUNTERFACTUAL, KARLINSKY_KOBAK)) for origin in origins]
    return scores(pl.concat([*fits, forecasts(origins[0], (RECENT,))]))


def scores(periods: pl.DataFrame) -> pl.DataFrame:
    """Each year's error, and how many of its periods and quarters lay inside their 95% intervals."""
    periods = periods.sort("period_end").with_columns(quarter=_MIDDLE.dt.quarter())
    year = (*_FIT, "year")
    result = _sums(periods, year).rename({"within": "within_95"})
    for name, part in (("periods", "period_end"), ("quarters", "quarter")):
        share = pl.col("within").mean().round(4).alias(f"{name}_within_95")
        result = result.join(_sums(periods, (*year, part)).group_by(year).agg(share), on=year)
    return result.with_columns(
        pl.col("actual", "expected", "standard_error").round(1),
        error=pl.when(pl.col("actual") > 0).then(pl.col("expected") / pl.col("actual") - 1).round(5),
    )


def _sums(periods: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """The sums and their standard errors, as the macro `excess` gives them within one year."""
    time, wave = _MIDDLE.dt.ordinal_day() / WAVE_DAYS, pl.col("wave_error")
    periods = periods.with_columns(
        of_waves=2 * wave * (-time).exp() * (wave * time.exp()).cum_sum().over(by) - wave**2,
        of_seasons=(pl.col("season_error") * pl.col("season_error").sum().over(*by, "season")).fill_null(0),
    )
    of_the_rest = (pl.col("of_waves") + pl.col("of_seasons") + pl.col("noise_error") ** 2).sum()
    variance = pl.when(pl.col("level_error").null_count() == 0).then(pl.col("level_error").sum() ** 2 + of_the_rest)
    sums = periods.group_by(by).agg(pl.col("days", "actual", "expected").sum(), standard_error=variance.sqrt())
    return sums.with_columns(within=(pl.col("actual") - pl.col("expected")).abs() <= Z_95 * pl.col("standard_error"))
