"""Intervals for periods, and revisions, on the simulated sample."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from mortality_assets.assets.backtests import nowcast_backtest
from mortality_assets.assets.baselines import quasi_poisson_covariance
from mortality_assets.assets.completion import nowcast_covariance, nowcast_totals, reporting_triangle
from mortality_assets.assets.excess import actual_to_expected
from mortality_assets.engine import build
from mortality_assets.home import Home
from mortality_assets.methods.completion.nowcast_intervals import BOUNDS
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation
from mortality_assets.store.query import QueryError, query
from mortality_assets_tests.support import fill

RELEASES = (date(2020, 4, 29), date(2020, 5, 6), date(2020, 5, 13), date(2020, 11, 18))
FIRST, SECOND, THIRD, LAST = RELEASES
SIMULATION = replace(Simulation(), releases=RELEASES)
PARTS = ["new_weeks", "revised_counts", "changed_factors", "changed_baseline", "dropped_weeks", "changed_dataset"]


@pytest.fixture(scope="module")
def sql(once):
    def make(folder):
        files = write_sample(SIMULATION, folder / "files", only=("weekly", "history", "population"))
        tables = [reporting_triangle, nowcast_covariance, nowcast_totals, nowcast_backtest]
        tables += [actual_to_expected, quasi_poisson_covariance]
        build(fill(Home(folder / "home"), files), only=tables)

    home = Home(once("nowcast_macros", make) / "home")
    return lambda text: query(home, text)


def test_one_weeks_interval_is_that_of_nowcast_totals(sql):
    weeks = sql("FROM excess_interval(NULL, '2020-01-04', '2020-11-14', every := 'week')")
    totals = sql(f"FROM nowcast_totals WHERE release_date = '{LAST}' AND completion = 'nowcast' ORDER BY week_end")
    for bound in BOUNDS:
        assert weeks[f"actual_{bound}"].to_numpy() == pytest.approx(totals.filter(cause="all")[bound].to_numpy())
        assert weeks[f"ae_{bound}"].to_numpy() == pytest.approx(1 + weeks[f"excess_{bound}"] / weeks["expected"])
    stored = totals.filter(cause="covid")["upper_95"][-9:]  # Bounds and errors are stored in hundredths of a death.
    assert weeks["covid_upper_95"][-9:].to_numpy() == pytest.approx(stored, abs=0.05)


def test_a_periods_errors_neither_cancel_nor_simply_add(sql):
    period = "NULL, '2020-09-05', '2020-11-14'"
    whole, weeks = sql(f"FROM excess_interval({period})"), sql(f"FROM excess_interval({period}, every := 'week')")
    width, widths = (frame["excess_upper_95"] - frame["excess_lower_95"] for frame in (whole, weeks))
    assert 1.5 * (widths**2).sum() ** 0.5 < width.item() < widths.sum()
    assert whole["excess"].item() == pytest.approx(
        sql(f"FROM ae_by_baseline({period}) WHERE baseline = 'trend_5y'")["excess"].item()
    )
    truth = SIMULATION.truth.filter(pl.col("week_end") >= date(2020, 9, 5))["all"].sum()
    assert whole["actual_lower_95"].item() < truth < whole["actual_upper_95"].item()


def test_a_method_without_intervals_gives_nulls(sql):
    row = sql("FROM excess_interval(completed_by := 'chain_ladder')").row(0, named=True)
    assert row["excess"] > 0
    assert [value for name, value in row.items() if name.endswith(("_50", "_95", "_above"))] == [None] * 17


def test_the_wave_is_significant_and_the_january_before_it_is_not(sql):
    months = sql("FROM excess_interval(NULL, '2020-01-04', '2020-04-25', NULL, 'quasi_poisson', 'month')")
    assert months["significantly_above"].gather([0, 3]).to_list() == [False, True]


def test_scores_are_of_earlier_releases_against_the_newest(sql):
    first = sql(f"FROM nowcast_scores(last_release := '{FIRST}') WHERE completion = 'published' AND lag = 0")
    estimate = sql(
        f"FROM nowcast_totals WHERE (release_date, completion, cause, lag) = (DATE '{FIRST}', 'published', 'all', 0)"
    )
    truth = SIMULATION.truth.filter(week_end=estimate["week_end"].item())["all"].sum()
    assert first["bias"].item() == pytest.approx(estimate["estimate"].item() / truth - 1, abs=0.003)


def test_revisions_follow_a_week_through_the_releases(sql):
    week = date(2020, 4, 25)
    counts = [SIMULATION.reported(release).filter(week_end=week)["all"].sum() for release in RELEASES]
    rows = sql(f"FROM week_revisions('{week}')")
    assert rows["reported"].to_list() == counts
    assert rows["change"].to_list() == [None, *pl.Series(counts).diff()[1:]]
    assert sql(f"FROM week_revisions('{week}', '{SECOND}')")["share_of_latest"].to_list() == [counts[0] / counts[1], 1]
    settled = f"SELECT unsettled_lag, settled_lag FROM settling_lags(within := {{}}) WHERE week_end = '{week}'"
    assert sql(settled.format(0.3)).row(0) == (1, 2)
    assert sql(settled.format(0.01)).row(0) == (2, None)


@pytest.mark.parametrize("method", ["nowcast", "chain_ladder", "published"])
def test_the_parts_of_a_change_add_up_to_it(sql, method):
    row = sql(f"FROM excess_change('{SECOND}', '{THIRD}', completed_by := '{method}')").row(0, named=True)
    before, after = (
        sql(f"FROM excess_interval('{release}', completed_by := '{method}', every := 'week')")["excess"]
        for release in (SECOND, THIRD)
    )
    assert sum(row[part] for part in PARTS) == pytest.approx(after.sum() - before.sum()) == pytest.approx(row["change"])
    assert row["new_weeks"] == pytest.approx(after[-1])
    assert row["changed_baseline"] == 0
    assert (abs(row["changed_factors"]) > 1e-6) == (method == "nowcast")  # The chain ladder has too few pairs to move.


def test_a_period_may_end_after_the_earlier_release(sql):
    row = sql("FROM excess_change(first_week := '2020-06-06', last_week := '2020-11-14')").row(0, named=True)
    assert (row["earlier_release"], row["later_release"], row["excess_before"]) == (THIRD, LAST, 0)
    assert row["new_weeks"] == pytest.approx(row["change"])


@pytest.mark.parametrize(
    "releases", ["'2020-05-07'", f"'{LAST}', '{THIRD}'", f"NULL, '{FIRST}', last_week := '2020-04-04'"]
)
def test_a_change_needs_an_earlier_release(sql, releases):
    with pytest.raises(QueryError, match="from_release must be a release before"):
        sql(f"FROM excess_change({releases})")
