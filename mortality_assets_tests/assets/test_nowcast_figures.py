"""The nowcast and its backtests on CDC's real releases."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from mortality_assets.assets.backtests import baseline_backtest, nowcast_backtest
from mortality_assets.assets.baselines import quasi_poisson_covariance
from mortality_assets.assets.completion import nowcast_covariance, nowcast_totals
from mortality_assets.assets.excess import actual_to_expected
from mortality_assets.engine import build
from mortality_assets.store.query import query
from mortality_assets_tests.support import fill

BEFORE, FINAL = date(2021, 5, 5), date(2023, 6, 28)


@pytest.fixture(scope="module")
def scored_home(real_home):
    build(real_home, only=[nowcast_backtest, baseline_backtest], releases=[FINAL])
    build(real_home, only=[actual_to_expected, nowcast_covariance, quasi_poisson_covariance], releases=[BEFORE, FINAL])
    return real_home


def test_it_beats_the_chain_ladder_with_honest_intervals(scored_home):
    scores = query(scored_home, "FROM nowcast_scores(?, first_release := '2021-01-21') WHERE lag <= 8", [FINAL])
    ours, ladder = (scores.filter(completion=name) for name in ("nowcast", "chain_ladder"))
    assert ours["estimates"].to_list() == [16] * 9
    assert ladder["absolute_error"].mean() == pytest.approx(0.080, abs=0.0005)
    assert ours["absolute_error"].mean() <= 0.04
    assert (ours["absolute_error"] - ladder["absolute_error"]).max() <= 0.005
    assert 0.88 <= ours["coverage_95"].mean() <= 0.99
    assert 0.35 <= ours["coverage_50"].mean() <= 0.65


def test_deleting_later_releases_changes_no_estimate(scored_home, data, home):
    kept = sorted((data / "us" / "weekly").iterdir())[:5]
    build(fill(home, *kept, data / "us" / "history"), only=[nowcast_covariance, nowcast_totals])
    last = query(home, "SELECT max(release_date) FROM releases").item()
    build(scored_home, only=[nowcast_covariance], releases=[date.fromisoformat(path.stem) for path in kept])
    for table in ("completed_deaths", "nowcast_totals", "nowcast_covariance"):
        few, full = (
            query(h, f"FROM {table} WHERE release_date <= ? ORDER BY ALL", [last]) for h in (home, scored_home)
        )
        assert few["release_date"].n_unique() == len(kept)
        assert_frame_equal(few, full, rel_tol=1e-9)


def test_baselines_miss_an_ordinary_year_by_a_few_percent_at_most(scored_home):
    years = query(scored_home, "FROM baseline_backtest WHERE release_date = ?", [FINAL])
    assert years.group_by("baseline").agg(pl.col("year").sort())["year"].to_list() == [list(range(2009, 2020))] * 7
    assert years["error"].abs().max() < 0.05
    assert 0.88 <= years["months_within_95"].mean() <= 0.99


def test_the_first_significant_week_is_where_leavitts_period_starts(scored_home):
    weeks = query(
        scored_home, "FROM excess_interval(?, '2020-01-04', '2020-05-02', NULL, 'quasi_poisson', 'week')", [FINAL]
    )
    assert weeks["significantly_above"].equals(weeks["first_week_end"] >= date(2020, 3, 28), check_names=False)


def test_a_new_census_vintage_shows_as_a_changed_baseline(scored_home):
    period = "first_week := '2020-03-28', last_week := '2020-12-26'"
    before, after = (
        query(scored_home, f"FROM excess_interval(?, {period})", [day])["expected"].item() for day in (BEFORE, FINAL)
    )
    change = query(scored_home, f"FROM excess_change(?, ?, {period})", [BEFORE, FINAL])
    assert before != after
    assert change["changed_baseline"].item() == pytest.approx(before - after)
