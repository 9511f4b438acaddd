"""excess() and its sisters, on a simulated file of a user's own."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from mortality_assets.engine import build
from mortality_assets.engine.nodes import tables
from mortality_assets.home import Home
from mortality_assets.methods.baselines.backtest import scores
from mortality_assets.methods.baselines.ordinary_year import WAVE_DAYS
from mortality_assets.store.query import QueryError, query
from mortality_assets_tests.populations import YEAR, raised, simulated
from mortality_assets_tests.support import fill

OUTBREAK = (date(2024, 6, 3), date(2024, 6, 30))
PEOPLE = {"<65": 4e6, "65+": 1e6}


@pytest.fixture(scope="module")
def deaths():
    """Two age groups in two places: `old` from 2012, and `young` from July 2022."""
    parts = [
        simulated(first, 2024, weekly=weekly, place=place, age_group=age, seed=first + weekly)
        for place, first in (("old", 2012), ("young", 2022))
        for age, weekly in (("<65", 200), ("65+", 800))
    ]
    weeks = raised(pl.concat(parts), *OUTBREAK, 2)
    return weeks.filter((pl.col("place") == "old") | (YEAR > 2022) | (pl.col("period_end").dt.month() > 6))


@pytest.fixture(scope="module")
def ask(deaths, tmp_path_factory):
    folder = tmp_path_factory.mktemp("excess")
    people = pl.col("age_group").replace_strict(PEOPLE) * 1.01 ** (YEAR - 2024)
    rows = deaths.select("place", "age_group", "deaths", week_end="period_end", population=people.round())
    rows.write_csv(folder / "simulated.csv")
    home = fill(Home(folder / "home"), folder / "simulated.csv", as_of=date(2026, 6, 1))
    stages = ("nowcast_cells", "lines", "forecasts", "forecast_backtest", "standard_weights")
    build(home, only=[tables()[f"own_{stage}"] for stage in stages])
    return lambda sql: query(home, sql)


def one(frame):
    assert frame.height == 1
    return frame.row(0, named=True)


def test_the_default_is_recent_and_the_parts_make_the_interval(ask):
    row = one(ask("FROM excess(place := 'old')"))
    assert (row["baseline"], row["verdict"], row["note"]) == ("recent", "above", None)
    assert (row["last_day"] - row["first_day"]).days == 363
    assert row["excess"] == pytest.approx(3800, abs=3 * row["standard_error"])
    assert row["excess_upper_95"] - row["excess"] == pytest.approx(1.96 * row["standard_error"], rel=1e-4)
    assert row["late_reports_share"] == 0
    assert row["baseline_share"] + row["variation_share"] == pytest.approx(1)
    assert row["credit"]


def test_the_variance_of_a_span_is_that_of_the_full_covariance_matrix(ask):
    since, until = date(2017, 3, 1), date(2019, 8, 15)
    rows = ask(
        "SELECT DISTINCT period_end, last_year, level_error, wave_error, noise_error FROM own_forecasts "
        "WHERE baseline = 'recent' AND place = 'old' AND expected IS NOT NULL"
    )
    ends = rows["period_end"].to_physical().to_numpy()
    first, last = ((day - date(1970, 1, 1)).days for day in (since, until))
    weights = np.clip(np.minimum(ends, last) - np.maximum(ends - 6, first) + 1, 0, 7) / 7
    years, level, wave, noise = rows.drop("period_end").to_numpy().T
    covariance = (
        np.outer(level, level) * 0.5 ** np.abs(years[:, None] - years)
        + np.outer(wave, wave) * np.exp(-np.abs(ends[:, None] - ends) / WAVE_DAYS)
        + np.diag(noise**2)
    )
    row = one(ask(f"FROM excess(place := 'old', since := '{since}', until := '{until}')"))
    assert row["standard_error"] ** 2 == pytest.approx(weights @ covariance @ weights)


@pytest.mark.parametrize("baseline", ["counterfactual", "karlinsky_kobak"])
def test_the_backtest_adds_errors_up_as_excess_does(ask, baseline):
    periods = ask(
        "SELECT DISTINCT * EXCLUDE (sex, age_group, expected), 7 AS days, 1 AS actual, 1 AS expected, 2021 AS year, "
        f"2019 AS fitted_through FROM own_forecasts WHERE baseline = '{baseline}' AND place = 'old' "
        "AND period_end BETWEEN '2021-01-10' AND '2022-01-02'"
    )
    row = one(
        ask(f"FROM excess(place := 'old', since := '2021-01-04', until := '2022-01-02', against := '{baseline}')")
    )
    assert scores(periods)["standard_error"].item() == pytest.approx(row["standard_error"], abs=0.06)


def test_the_baselines_error_grows_with_the_horizon(ask):
    years = ask("FROM excess(place := 'old', since := '2020-01-01', every := 'year', against := 'counterfactual')")
    assert years["baseline_share"].is_sorted()
    assert years["standard_error"][-1] > 1.5 * years["standard_error"][0]


@pytest.mark.parametrize(("baseline", "twin"), [("trend_5y", "counterfactual"), ("farrington", "recent")])
def test_a_baseline_without_errors_of_its_own_gets_its_twins_and_the_gap(ask, baseline, twin):
    own, other = (one(ask(f"FROM excess(place := 'old', against := '{name}')")) for name in (baseline, twin))
    gap = own["expected"] - other["expected"]
    assert own["standard_error"] ** 2 == pytest.approx(other["standard_error"] ** 2 + gap**2)


def test_a_span_without_a_baseline_says_why_and_stops_no_other(ask):
    rows = ask("FROM excess(place := NULL, since := '2023-02-01', until := '2023-11-30')")
    old, young = rows.rows(named=True)
    assert old["excess_lower_95"] < old["excess_upper_95"]
    assert (young["excess"], young["excess_lower_95"], young["verdict"]) == (None, None, None)
    assert young["actual"] > 0
    assert "No baseline: it needs about a year" in young["note"]


def test_a_partial_answer_says_so_and_a_mostly_missing_one_is_not_given(ask):
    most = one(ask("FROM excess(place := 'young', since := '2023-10-01')"))
    assert most["first_day"] == date(2024, 1, 1)
    assert most["coverage"] == pytest.approx(0.8, abs=0.01)
    assert "No baseline" in most["note"]
    assert one(ask("FROM excess(place := 'young', since := '2022-08-01')"))["excess"] is None


def test_the_weeks_above_the_threshold_are_the_outbreak(ask):
    weeks = ask("FROM weeks_above_threshold(place := 'old') WHERE above_threshold > 100")
    assert weeks["week_end"].to_list() == [date(2024, 6, day) for day in (9, 16, 23, 30)]


def test_ages_add_up_to_the_whole(ask):
    cells, whole = ask("FROM excess_by_age(place := 'old')"), one(ask("FROM excess(place := 'old')"))
    assert cells["age_group"].to_list() == ["<65", "65+"]
    assert (cells["actual"].sum(), cells["expected"].sum()) == pytest.approx((whole["actual"], whole["expected"]))


def test_a_standardised_rate_weighs_each_ages_rate(ask):
    span = "place := 'old', since := '2023-01-01', until := '2023-12-31'"
    by_age = dict(ask(f"SELECT age_group, actual FROM excess_by_age({span})").rows())
    shares = {"<65": 80_500, "65+": 19_500}
    expected = sum(shares[age] * by_age[age] / (PEOPLE[age] / 1.01) for age in PEOPLE)
    assert one(ask(f"FROM standardised_rate({span}, standard := 'esp2013')"))["rate"] == pytest.approx(expected, 1e-3)
    rolling = ask("FROM rolling_rate(place := 'old', standard := 'esp2013')")
    assert one(rolling.filter(last_day=date(2023, 12, 31)))["rate"] == pytest.approx(expected, 1e-3)
    assert rolling["last_day"][-1] == date(2024, 12, 29)


def test_the_year_to_date_compares_the_same_days(ask):
    rows = ask("FROM year_to_date(place := 'old', until := '2024-09-30')")
    assert rows["last_day"].to_list() == [date(year, 9, 30) for year in (2024, 2023, 2019)]
    now, before = (
        one(ask(f"FROM excess(place := 'old', since := '{year}-01-01', until := '{year}-09-30')"))["actual"]
        for year in (2024, 2019)
    )
    assert rows["change"][2] == pytest.approx((now / 274) / (before / 273) - 1)
    assert 1 + rows["rate_change"][2] == pytest.approx((1 + rows["change"][2]) / 1.01**5, rel=0.005)
    assert ask("FROM year_to_date(place := 'young')")["change"].is_null().to_list() == [True, False, True]


def test_the_backtest_can_be_queried(ask):
    rows = ask("FROM forecast_scores()")
    assert set(rows["baseline"]) == {"recent", "counterfactual", "karlinsky_kobak"}
    assert rows.filter(baseline="recent")["absolute_error"].item() < 0.02


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("excess(place := 'old', against := 'guess')", "No baseline guess .* There are: .*recent"),
        ("excess(place := 'old', since := '2024-02-01', until := '2024-01-01')", "is after until"),
        ("excess(place := 'old', since := '2030-01-01', until := '2030-02-01')", "no deaths for those days"),
        ("excess(place := 'old', every := 'day')", "every must be"),
        ("weeks_above_threshold(place := 'young')", "needs 4 years"),
        ("excess_by_age(place := 'old', against := 'karlinsky_kobak')", "no expected deaths by age"),
        ("standardised_rate(place := 'old', standard := 'segi')", "standard must be"),
        ("standardised_rate(place := 'old', sex := 'male')", "by sex"),
        ("year_to_date(place := 'old', until := '2030-01-01')", "no deaths for those days"),
    ],
)
def test_a_question_without_an_answer_is_an_error(ask, call, message):
    with pytest.raises(QueryError, match=message):
        ask(f"FROM {call}")
