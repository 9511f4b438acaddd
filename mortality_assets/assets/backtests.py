"""How well earlier estimates held up."""

import polars as pl

from mortality_assets.assets.baselines import EXPECTED
from mortality_assets.assets.completion import nowcast_totals
from mortality_assets.assets.reference import monthly_history, population
from mortality_assets.graph import count, day, flag, history, integer, number, table
from mortality_assets.graph.columns import BASELINE, CAUSE, COMPLETION, LAG, WEEK_END, YEAR, ageing
from mortality_assets.methods import backtests
from mortality_assets.methods.baselines import rates
from mortality_assets.settings.backtest import BacktestSettings
from mortality_assets.settings.baseline import BaselineSettings


@table(
    group="backtests",
    inputs={"earlier": history(nowcast_totals, last=104), "today": nowcast_totals},
    key=[COMPLETION, CAUSE, LAG, day("estimated_on", "The earlier release that made the estimate.")],
    values=[
        WEEK_END,
        number("estimate", "That release's national total for the week."),
        number("outcome", "This release's nowcast of the week. For a week past completion.max_lag, its count."),
        count("outcome_reported", "The part of the outcome that is reported."),
        ageing(integer("outcome_lag", "The week's lag in this release.")),
        number("error", "estimate / outcome - 1. Null if the outcome is 0."),
        number("interval_score", "The weighted interval score, in deaths. Without intervals, the absolute error."),
        flag("within_50", "Whether the 50% interval held the outcome. Null without intervals."),
        flag("within_95", "Whether the 95% interval held the outcome. Null without intervals."),
    ],
)
def nowcast_backtest(earlier: pl.DataFrame, today: pl.DataFrame, settings: BacktestSettings) -> pl.DataFrame:
    """The weekly totals of the last 104 releases, scored against this one. The macro `nowcast_scores` averages them."""
    return backtests.score_nowcasts(earlier, today, settings)


@table(
    group="backtests",
    inputs={"monthly": monthly_history, "people": population},
    key=[BASELINE, YEAR],
    values=[
        count("actual", "Deaths in the year."),
        EXPECTED,
        number("error", "expected / actual - 1."),
        number("month_error", "The mean absolute error of the nation's twelve months, as a share."),
        number("cell_error", "The summed absolute errors of the year's sexes and age groups, over actual."),
        number("months_within_95", "The share of the nation's months inside the prediction interval, if there is one."),
    ],
)
def baseline_backtest(monthly: pl.DataFrame, people: pl.DataFrame, settings: BaselineSettings) -> pl.DataFrame:
    """Each baseline fitted through the year before and scored on the year, up to baseline.last_year."""
    return backtests.score_baselines(monthly, rates.by_age_group(people), settings)
