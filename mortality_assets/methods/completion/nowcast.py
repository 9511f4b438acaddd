"""The nation's final deaths in the weeks that are still being reported, and how their errors move together.

Waves come with COVID, and COVID's share of a week's reports shows long before the week is complete. So the share is
nowcast first. All deaths are then other deaths / (1 - share), where other deaths change slowly. A fall in reports
with no fall in the share is thus read as a backlog, and a rise of both as a wave.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from mortality_assets.methods.completion import delay_model
from mortality_assets.methods.completion.by_factors import CHAIN_LADDER, PUBLISHED
from mortality_assets.methods.completion.delay_model import Floats, Ints, Reports
from mortality_assets.methods.threads import one_thread
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.weeks import WEEK, lag

NOWCAST = "nowcast"
SCHEMA = {"cause": pl.String, "week_end": pl.Date, "other_week_end": pl.Date} | dict.fromkeys(
    ("estimate", "covariance"), pl.Float64
)

_CELL = ["sex", "age_group"]
_EVERY_LAG, _THINNING = 9, 5
"""Past this lag, earlier releases give only every fifth week: neighbours say the same, and the fit stays quick."""
_TAIL_LAG = 8
"""From this lag on, growth comes in steps so small that it takes every release to learn them."""
_SHARE_NOISE = 1.5
"""COVID's share has moved more than completeness has, when certificates waited to be coded."""
_SPILL = 0.2
"""The spread of the rise in other deaths that comes with a wave, as a share of the wave."""
_HIGHEST_SHARE = 0.7
_HALF = 0.5
"""Added to COVID counts, so that zero has a log."""


@one_thread()
def fit(deaths: pl.DataFrame, triangle: pl.DataFrame, factors: pl.DataFrame, settings: NowcastSettings) -> pl.DataFrame:
    """For each cause and pair of weeks that `factors` reach: the first week's `estimate`, and their `covariance`."""
    deaths = deaths.with_columns(lag())
    usual = _usual_completeness(deaths, factors)
    max_lag = len(usual) - 2
    seen = _national_reports(deaths, triangle, max_lag, settings)
    usable = seen.filter(pl.col("all") > 0)  # A week with no report yet is late: it is not a week without deaths.
    today = seen.filter(pl.col("age") == pl.col("lag"), pl.col("lag") <= max_lag).sort("age")
    if usable.is_empty() or today.is_empty():
        return pl.DataFrame(schema=SCHEMA)
    ages = np.unique(seen["age"].to_numpy())
    counts, chance = _reports(usable, "all", ages, usual), _chance(seen, "all")
    with_covid = usable.filter(pl.col("covid").is_not_null())
    if today["covid"].is_null().all() or not with_covid["covid"].sum():
        alone = delay_model.fit(counts, chance, settings.all_deaths, max_lag, settings)
        none_yet = _pairs("covid", today.filter(covid=0), ages, np.full(len(ages), -np.inf), chance)
        return pl.concat([_pairs("all", today, ages, *alone.series()), none_yet])

    shares = _reports(with_covid, "covid", ages, usual)
    share, share_error = delay_model.fit(
        shares, _chance(seen, "covid"), settings.covid_share, max_lag, settings, noise=_SHARE_NOISE
    ).series()
    level = np.minimum(np.exp(share), _HIGHEST_SHARE if settings.use_covid else 0)
    wave, slope = -np.log1p(-level), level / (1 - level)
    total = delay_model.fit(
        replace(counts, value=counts.value - wave[counts.week]),
        chance + np.outer(slope, slope) * share_error + _SPILL**2 * np.outer(wave, wave),
        settings.other_deaths if settings.use_covid else settings.all_deaths,
        max_lag,
        settings,
    )
    rest, error = total.series()
    # Log COVID deaths are the share plus log all deaths, whose errors are linked through the wave.
    linked = share_error * slope
    covid = total.given_reports(
        share + wave + total.centre, share_error + linked + linked.T + total.prior, linked + total.prior
    )
    return pl.concat([_pairs("all", today, ages, rest + wave, error), _pairs("covid", today, ages, *covid)])


def _national_reports(
    deaths: pl.DataFrame, triangle: pl.DataFrame, max_lag: int, settings: NowcastSettings
) -> pl.DataFrame:
    """National `all` and `covid` counts by the week's `age` (its lag today) and its `lag` when reported.

    Only today's dataset is used. Of two releases in one week the later counts.
    """
    as_of: date = deaths["data_as_of"][0]
    age = ((as_of - pl.col("week_end")).dt.total_days() // WEEK.days).alias("age")
    earlier = (
        triangle.filter(pl.col("lag").is_between(0, max_lag), dataset=deaths["dataset"][0])
        .with_columns(age)
        .with_columns(weeks_ago=pl.col("age") - pl.col("lag"))
        .filter(pl.col("weeks_ago") > 0, pl.col("data_as_of") == pl.col("data_as_of").max().over("weeks_ago"))
        .filter(
            pl.col("weeks_ago").rank("dense") < settings.releases,
            (pl.col("lag") <= _EVERY_LAG) | (pl.col("week_end").dt.epoch("d") // WEEK.days % _THINNING == 0),
        )
    )
    wanted = pl.col("lag").is_between(0, max_lag) | pl.col("week_end").is_in(earlier["week_end"].implode())
    columns = ["cause", "week_end", *_CELL, "age", "lag", "deaths"]
    cells = pl.concat([earlier.select(columns), deaths.filter(wanted).with_columns(age).select(columns)])
    # A hidden cell is taken at its usual share of the week, if the visible cells usually hold most of it.
    typical = cells.group_by("cause", *_CELL).agg(typical=pl.col("deaths").mean())
    visible = pl.col("typical").filter(pl.col("deaths").is_not_null()).sum() / pl.col("typical").sum()
    count = pl.when(pl.col("deaths").null_count() == 0).then(pl.sum("deaths"))
    weeks = (
        cells.join(typical, on=["cause", *_CELL], validate="m:1", maintain_order="left")
        .group_by("cause", "week_end", "age", "lag")
        .agg(deaths=count.when(visible.fill_nan(0) > 1 / 2).then(pl.sum("deaths") / visible))
    )
    by_cause = {cause: pl.col("deaths").filter(cause=cause).first() for cause in ("all", "covid")}
    return weeks.group_by("week_end", "age", "lag").agg(**by_cause).sort("age", "lag")


def _usual_completeness(deaths: pl.DataFrame, factors: pl.DataFrame) -> Floats:
    """All-cause completeness by lag for today's mix of sex and age, and then 1.

    The published curve stands for ordinary early lags. Its tail is too short, so the chain ladder's replaces it.
    """
    mix = deaths.filter(cause="all").group_by(_CELL).agg(weight=pl.sum("deaths") + 1)
    curves = (
        factors.filter(cause="all")
        .join(mix, on=_CELL, validate="m:1", maintain_order="left")
        .group_by("completion", "lag")
        .agg(share=(pl.col("weight") / pl.col("factor")).sum() / pl.sum("weight"))
        .sort("lag")
    )
    own, published = (curves.filter(completion=name)["share"].to_numpy() for name in (CHAIN_LADDER, PUBLISHED))
    join = min(_TAIL_LAG, len(own) - 1)
    return np.concatenate([published[:join] * own[join] / published[join], own[join:], [1.0]])


def _reports(seen: pl.DataFrame, cause: str, ages: Ints, usual: Floats) -> Reports:
    """All deaths over their usual completeness, or COVID deaths over all deaths."""
    lags = seen["lag"].to_numpy().astype(np.int64)
    complete = usual[np.minimum(lags, len(usual) - 1)]
    count = seen[cause].to_numpy() + _HALF
    value = np.log(count / (complete if cause == "all" else seen["all"].to_numpy()))
    return Reports(
        ages, np.searchsorted(ages, seen["age"].to_numpy()), lags, value, np.maximum(1 - complete, 0) / count
    )


def _chance(seen: pl.DataFrame, cause: str) -> Floats:
    """The Poisson variance of each week's log count. The week before speaks for one that is barely reported."""
    most = seen.group_by("age").agg(pl.max(cause).fill_null(0)).sort("age")[cause]
    return np.diag(1 / (most.reverse().rolling_max(3, min_samples=1).reverse().to_numpy() + 1))


def _pairs(cause: str, today: pl.DataFrame, ages: Ints, mean: Floats, covariance: Floats) -> pl.DataFrame:
    """From logs to deaths. No estimate is below what is already reported."""
    rows = np.searchsorted(ages, today["age"].to_numpy())
    size = np.exp(mean[rows])
    estimate = np.maximum(size - _HALF, today[cause].fill_null(0).to_numpy())
    weeks = today.select("week_end")
    return weeks.join(weeks.select(other_week_end="week_end"), how="cross", maintain_order="left_right").select(
        pl.lit(cause).alias("cause"),
        "week_end",
        "other_week_end",
        estimate=np.repeat(estimate, len(rows)),
        covariance=(np.outer(size, size) * covariance[np.ix_(rows, rows)]).ravel(),
    )
