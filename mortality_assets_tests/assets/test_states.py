import duckdb
import polars as pl
import pytest

from mortality_assets.assets.excess import actual_to_expected
from mortality_assets.assets.reference import monthly_history
from mortality_assets.assets.states import state_actual_to_expected
from mortality_assets.engine import build
from mortality_assets.errors import MortalityError, SettingsError
from mortality_assets.home import Home
from mortality_assets.methods.completion.published_factors import DEATHS_PER_1000
from mortality_assets.sample.states import StateSimulation
from mortality_assets.settings import Settings
from mortality_assets.settings.states import StateSettings
from mortality_assets.store.query import query
from mortality_assets_tests.support import fill


def test_each_states_simulated_truth_is_recovered(sample_home, simulation):
    rows = query(sample_home, "FROM ae_by_state() WHERE stalled_weeks = 0")
    period = pl.col("week_end").is_between(rows["first_week_end"][0], rows["last_week_end"][0])
    truth = StateSimulation(simulation).truth.filter(period).group_by("state").agg(pl.col("all", "expected").sum())
    both = rows.join(truth, on="state", suffix="_true")
    assert both.height == 50
    assert both["actual"].sum() == pytest.approx(both["all"].sum(), rel=0.002)
    reported = StateSimulation(simulation).reported(simulation.releases[-1]).filter(period)
    both = both.join(reported.group_by("state").agg(reported=pl.col("all").sum()), on="state")
    # A small state borrows a pace that is not its own, so completion recovers most of the gap, not all.
    assert (both["actual"] / both["all"] - 1).abs().mean() < (both["reported"] / both["all"] - 1).abs().mean() / 2
    # One year of a small state's history has a Poisson error of 1.2%.
    assert both["expected"].to_list() == pytest.approx(both["expected_true"].to_list(), rel=0.04)
    assert both["expected"].sum() == pytest.approx(both["expected_true"].sum(), rel=0.005)


def test_the_nation_is_apart_from_the_states_and_agrees_with_the_tables_by_age(sample_home):
    assert query(sample_home, "SELECT count(DISTINCT state) FROM state_actual_to_expected").item() == 51
    by_age = query(sample_home, "FROM ae_by_baseline() WHERE baseline = 'trend_5y'").row(0, named=True)
    weeks = query(sample_home, "FROM nation_actual_to_expected()")
    weeks = weeks.filter(pl.col("week_end").is_between(by_age["first_week_end"], by_age["last_week_end"]))
    assert weeks["actual"].sum() / weeks["expected"].sum() == pytest.approx(by_age["ae"], abs=0.01)


def test_the_simulated_outage_is_flagged_while_it_lasts(sample_home, simulation):
    state, first, _ = StateSimulation(simulation).outage
    stalled = query(
        sample_home, "SELECT DISTINCT state, release_date FROM state_completed_deaths WHERE stalled AND lag > 2"
    )
    assert sorted(stalled.rows()) == [(state, release) for release in simulation.releases if release > first]
    notes = query(sample_home, "SELECT notes FROM ledger WHERE asset = 'states_completed' ORDER BY release_date")
    assert f"{state} (12 periods)" in notes["notes"][-1]


def test_completion_beats_raw_counts_in_the_sample(sample_home):
    scores = query(sample_home, "FROM state_backtest(max_lag := 3) WHERE completion = 'chain_ladder'")
    assert scores.height >= 3
    assert (scores["completed_mape"] < scores["reported_mape"]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("ae_by_state(against := 'trend_9y')", "No state_actual_to_expected rows .* baseline trend_9y"),
        ("ae_by_state(last_week := '2030-01-05')", "covers only the weeks ending"),
        ("nation_actual_to_expected(release := '2019-01-01')", "No state_actual_to_expected rows for release 2019"),
    ],
)
def test_a_macro_says_why_it_has_no_answer(sample_home, call, message):
    with pytest.raises((duckdb.Error, MortalityError), match=message):
        query(sample_home, f"FROM {call}")


def test_a_home_with_only_state_releases_completes_them_and_says_what_else_it_needs(home, sample, simulation):
    build(fill(home, sample / "states" / f"simulated_r8kw-7aab_{simulation.releases[0]}.csv"))
    ledger = {asset: rest for asset, *rest in query(home, "SELECT asset, row_count, absent, notes FROM ledger").rows()}
    assert ledger["state_completed_deaths"][0] > 0
    assert "a first guess stands in" in ledger["states_completed"][2]
    assert "group results by State and Month" in ledger["state_actual_to_expected"][1]
    assert "No file of" in ledger[actual_to_expected.name][1]


def test_an_occurrence_ratio_needs_a_state():
    with pytest.raises(SettingsError, match="'DC' is not a state's full name"):
        Settings({"states": {"occurrence_ratios": {"DC": 1.2}}})


@pytest.fixture(scope="session")
def states_home(data, once):
    return Home(
        once("states", lambda folder: build(fill(Home(folder), data / "states"), only=[state_actual_to_expected]))
    )


def test_real_states_sum_to_the_nation_in_settled_weeks(states_home):
    gaps = query(
        states_home,
        """SELECT release_date, max(abs(states / deaths - 1)) AS gap FROM nation_weekly_deaths
        JOIN (SELECT release_date, cause, week_end, sum(deaths) AS states FROM state_weekly_deaths GROUP BY ALL)
        USING (release_date, cause, week_end) WHERE cause = 'all' AND data_as_of - week_end >= 84 GROUP BY ALL""",
    )
    assert gaps.height == 13
    assert gaps["gap"].max() < 0.005


def test_real_completion_beats_raw_counts_at_every_lag(states_home):
    scores = query(states_home, "FROM state_backtest() WHERE completion = 'chain_ladder'")
    assert scores.select("lag", "releases").rows() == [(lag, 12) for lag in range(1, 9)]
    assert (scores["completed_mape"] < scores["reported_mape"]).all()


def test_real_flags_mark_the_estimates_that_proved_wrong(states_home):
    cells = query(states_home, "FROM state_backtest_cells() WHERE completion = 'chain_ladder'")
    assert cells.filter("stalled")["completed_error"].median() < -0.25
    assert cells.filter("catching_up")["completed_error"].median() > 0.25
    assert cells.filter(~pl.col("stalled"), ~pl.col("catching_up"))["completed_error"].abs().median() < 0.05


def test_the_live_dataset_learns_nothing_from_the_frozen_one(states_home):
    sql = "SELECT max(pairs), bool_and(stand_in) FROM state_completion_factors WHERE completion = 'chain_ladder'"
    assert query(states_home, f"{sql} AND release_date = '2023-12-07'").row(0) == (0, True)


def test_the_default_occurrence_ratios_follow_from_cdcs_figures(states_home, data):
    """CDC's "percent of expected" is against the deaths that occurred in the same week of 2017-2019."""
    weeks = pl.read_csv(data / "states/weekly/r8kw-7aab_2023-12-07.csv.gz", infer_schema=False)
    occurred = (
        weeks.filter(pl.col("Week Ending Date").str.ends_with("2022"))
        .group_by("State")
        .agg(week=(100 * pl.col("Total Deaths").cast(float) / pl.col("Percent of Expected Deaths").cast(float)).mean())
        .group_by(state=pl.col("State").replace("New York City", "New York"))
        .agg(pl.col("week").sum())
    )
    residents = query(
        states_home,
        """SELECT state, sum(deaths) / 3 / 365.25 * 7 AS residents FROM state_monthly_history
        WHERE year(month) >= 2017 AND release_date = '2023-12-07' GROUP BY ALL""",
    )
    ratios = occurred.join(residents, on="state").select("state", ratio=pl.col("week") / pl.col("residents"))
    far = dict(ratios.filter((pl.col("ratio") - 1).abs() > 0.03).rows())
    assert StateSettings().occurrence_ratios == pytest.approx(far, abs=0.005)


def test_the_age_weights_are_the_deaths_of_2019(real_home):
    build(real_home, only=[monthly_history])
    sql = "SELECT age_group, sum(deaths)::DOUBLE AS n FROM monthly_history WHERE year(month) = 2019 GROUP BY ALL"
    shares = query(real_home, sql).with_columns(n=1000 * pl.col("n") / pl.col("n").sum())
    assert dict(shares.rows()) == pytest.approx(DEATHS_PER_1000, abs=0.5)
