"""Damage at random and by example, in simulated and in real files, from the import to the published checks."""

from datetime import date

import polars as pl
import pytest

from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.reference import monthly_history
from mortality_assets.engine import build
from mortality_assets.home import Home
from mortality_assets.methods.checks import damage, reference
from mortality_assets.sample.damage import trials
from mortality_assets.store.query import query
from mortality_assets.vocabulary.periods import as_months
from mortality_assets_tests.support import fill

US = [inputs.counts["us"], inputs.places["us"], monthly_history]
PREVIOUS = "us/weekly/2021-03-10*"
TRIALS = 25
LEVERAGE = 10
"""The most that one death moves the headline by. One in the newest week is completed about five times over, and one
in the last year of history moves a trend by about two."""


def failed(home):
    rows = query(home, "FROM check_results WHERE NOT passed AND severity = 'error'")
    return {f"{row['asset']}:{row['check_name']}": row["problems"] for row in rows.to_dicts()}


@pytest.fixture(scope="module", params=["simulated", "real"])
def untouched(request, once):
    """A home with two releases in a row and history, and about the size of its headline."""
    if request.param == "real":
        data = request.getfixturevalue("data")
        files = [*data.glob(PREVIOUS), *data.glob("us/weekly/2021-03-17*"), data / "us/history"]
    else:
        sample = request.getfixturevalue("small_sample")
        files = [*sorted((sample / "weekly").iterdir())[-2:], sample / "history"]
    home = Home(once(f"untouched_{request.param}", lambda folder: build(fill(Home(folder), *files), only=US)))
    assert failed(home) == {}
    return home, 570_866 if request.param == "real" else 100_000


def assert_all_that_matters_is_caught(tried, headline):
    matters = pl.col("moved") * LEVERAGE >= 0.01 * headline
    assert tried.filter(matters).height >= TRIALS / 3
    assert tried.filter(matters, ~pl.col("error")).to_dicts() == []


@pytest.mark.parametrize("kind", ["cell", "period"])
def test_random_damage_to_a_release_that_could_move_the_headline_is_caught(untouched, kind):
    home, headline = untouched
    days = query(home, "SELECT release_date FROM releases ORDER BY 1").to_series()
    earlier, (counts, places) = (
        [query(home, f"FROM us_{name} WHERE release_date = ? ORDER BY ALL", [day]) for name in ("counts", "places")]
        for day in days
    )

    def check(damaged):
        return damage.within_release(damaged, places) + damage.between_releases(*earlier, damaged, places)

    tried = trials(counts, check, kind, TRIALS, seed=13)
    # A whole first report that is a third of the usual has really happened, so that is only a warning.
    low_first_report = (pl.col("period_end") == counts["period_end"].max()) & pl.col("factor").is_between(0.2, 1)
    tried = tried.with_columns(error=pl.col("error") | (pl.col("noticed") & low_first_report & (kind == "period")))
    assert_all_that_matters_is_caught(tried, headline)


@pytest.mark.parametrize("kind", ["cell", "period"])
def test_random_damage_to_history_that_could_move_the_headline_is_caught(untouched, kind):
    home, headline = untouched
    history = as_months(query(home, "FROM latest.monthly_history ORDER BY ALL"))
    history = history.with_columns(place=pl.lit("USA"), cause=pl.lit("all"))
    assert_all_that_matters_is_caught(trials(history, reference.in_history, kind, TRIALS, seed=13), headline)


@pytest.mark.parametrize(
    ("files", "check", "words"),
    [
        ([PREVIOUS, "faults/01_history_one*"], "monthly_history:plausible_counts", "female, 85+, 2019-12-31: 487,850"),
        (["faults/02_*"], "us_counts:plausible_counts", "USA, 2020-08-15: 635,730 deaths"),
        ([PREVIOUS, "faults/04_*"], "us_counts:plausible_changes", "gone from 2020-01-04 to 2020-05-30"),
    ],
)
def test_the_known_faults_are_named(data, home, files, check, words):
    build(fill(home, *(path for pattern in files for path in data.glob(pattern))), only=US)
    assert list(failed(home)) == [check]
    assert words in failed(home)[check]


def test_new_york_texas_and_the_states_that_stalled_pass(data, home):
    build(fill(home, *sorted(data.glob("states/weekly/muzy*"))[1:4]), only=[inputs.counts["states"]])
    results = query(home, "FROM check_results WHERE asset = 'states_counts'")
    assert results.height == 9
    assert results["passed"].all()


def own_file(folder, name, spike):
    weeks = pl.date_range(date(2021, 2, 7), date(2022, 2, 6), "1w", eager=True)
    rows = pl.DataFrame({"week_end": weeks}).join(pl.DataFrame({"place": ["North", "South"]}), how="cross")
    deaths = pl.when(week_end=date(2021, 6, 6), place="North").then(spike).otherwise(200 + pl.col("week_end").dt.day())
    rows.with_columns(deaths=deaths).write_csv(folder / f"{name}.csv")
    return folder / f"{name}.csv"


def test_damage_reaches_only_its_dataset_and_place_and_accepting_it_recomputes_no_table(home, tmp_path):
    for name, spike in (("damaged", 2000), ("sound", 210)):
        fill(home, own_file(tmp_path, name, spike), as_of=date(2022, 6, 1), name=name)
    only = [inputs.counts["own"], inputs.triangle["own"]]
    build(home, only=only)
    doubts = query(home, "SELECT asset, panel, place FROM results_in_doubt ORDER BY 1").rows()
    assert doubts == [("own_counts", "damaged", "North"), ("own_triangle", "damaged", "North")]

    line = failed(home)["own_counts:plausible_counts"].split("`")[1]
    home.settings_file.write_text(home.settings_file.read_text().replace("[checks]\n", f"[checks]\n{line}\n"))
    assert {type(outcome.node).__name__ for outcome in build(home, only=only)} == {"Check"}
    assert query(home, "FROM results_in_doubt").is_empty()
