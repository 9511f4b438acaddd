from datetime import date

import polars as pl
import pytest

from mortality_assets.errors import MissingInput
from mortality_assets.methods import backtests
from mortality_assets.settings.backtest import BacktestSettings
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.ages import AGE_GROUPS
from mortality_assets.vocabulary.sexes import SEXES

WEEK = {"cause": "all", "week_end": date(2021, 1, 2), "dataset": "a", "data_as_of": date(2021, 1, 6), "lag": 0}
BOUNDS = {"lower_50": 85.0, "upper_50": 95.0, "lower_95": 70.0, "upper_95": 110.0}
EARLIER = pl.DataFrame(
    [WEEK | {"completion": "nowcast", "estimate": 90.0} | BOUNDS, WEEK | {"completion": "published", "estimate": 120.0}]
)


def today(**changes):
    return pl.DataFrame([WEEK | {"completion": "nowcast", "estimate": 100.0, "reported": 97, "lag": 8} | changes])


def test_scores_worked_by_hand():
    scores = backtests.score_nowcasts(EARLIER, today(), BacktestSettings()).sort("completion")
    assert scores["error"].to_list() == pytest.approx([-0.1, 0.2])
    assert scores["interval_score"].to_list() == pytest.approx([(10 / 2 + 0.25 * (10 + 4 * 5) + 0.025 * 40) / 2.5, 20])
    assert scores.select("within_50", "within_95").rows() == [(False, True), (None, None)]


@pytest.mark.parametrize("changes", [{"lag": 7}, {"dataset": "b"}])
def test_nothing_is_scored_too_soon_or_across_datasets(changes):
    with pytest.raises(MissingInput, match="none is scored yet"):
        backtests.score_nowcasts(EARLIER, today(**changes), BacktestSettings())


def test_a_baseline_is_scored_on_a_year_that_it_has_not_seen(simulation):
    people = pl.DataFrame(
        {"year": year, "sex": sex, "age_group": ages, "population": int(count)}
        for year in simulation.history_years
        for sex, row in zip(SEXES, simulation.population(year), strict=True)
        for ages, count in zip(AGE_GROUPS, row, strict=True)
    )
    doubled = simulation.monthly_history.with_columns(pl.col("deaths") * (1 + (pl.col("month").dt.year() == 2017)))
    scores = backtests.score_baselines(doubled, people, BaselineSettings(last_year=2017))
    assert set(scores["year"]) == {2015, 2016, 2017}
    assert scores.filter(year=2017)["error"].to_numpy() == pytest.approx([-0.5] * 7, abs=0.01)
    assert scores.filter(year=2017, baseline="quasi_poisson")["months_within_95"].item() == 0
    errors = dict(scores.filter(year=2015).select("baseline", "error").rows())
    assert errors.pop("average_3y") > 0.008  # The simulated rates fall by 0.6% a year.
    assert list(errors.values()) == pytest.approx([0] * 6, abs=0.004)
    with pytest.raises(MissingInput, match="too short"):
        backtests.score_baselines(doubled, people, BaselineSettings(last_year=2014))
