"""History after 2020, newer Census vintages, and a release of 2026."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import polars as pl
import pytest

from mortality_assets.assets.baselines import expected_deaths, expected_rates
from mortality_assets.assets.reference import monthly_history, population
from mortality_assets.assets.state_inputs import state_monthly_history, state_population
from mortality_assets.assets.states import state_actual_to_expected
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation, Wave, wednesdays
from mortality_assets.sample.states import StateSimulation
from mortality_assets.store.query import query
from mortality_assets_tests.support import fill

SETTINGS = "[baseline]\nlast_year = 2024\nexcluded_years = [2020, 2021, 2022]\n"
DATED_SETTINGS = """
[population_correction]
first_week = 2025-11-01
[migration]
reference_year = 2024
"""
"""The other methods' periods, whose defaults are their papers'."""


@dataclass(frozen=True)
class AfterThePandemic(Simulation):
    """A history whose years 2020 to 2022 have a fifth more deaths."""

    @cached_property
    def monthly_history(self):
        extra = pl.when(pl.col("month").dt.year().is_between(2020, 2022)).then(pl.col("deaths") // 5).otherwise(0)
        return super().monthly_history.with_columns(pl.col("deaths") + extra)


TODAY = AfterThePandemic(
    releases=(date(2026, 3, 4),), first_week=date(2026, 1, 10), history_years=tuple(range(2008, 2025)), waves=()
)


def years(first, last, **changes):
    return replace(TODAY, history_years=tuple(range(first, last + 1)), **changes)


def provisional(folder):
    for file in folder.rglob("*history.txt"):
        file.write_text(file.read_text().replace("Underlying Cause of Death, 1999-2020", "Provisional Mortality"))
    return folder


def problems(home, check):
    sql = f"SELECT asset, problems FROM check_results WHERE check_name = '{check}' AND NOT passed"
    return dict(query(home, sql).rows())


def expected_over_truth(home):
    """For the nation by age, and for the states."""
    sums = [
        query(home, f"SELECT sum(expected) FROM {cells} baseline = 'trend_5y'").item()
        for cells in ("expected_deaths WHERE", "state_actual_to_expected WHERE completion = 'published' AND")
    ]
    return [total / TODAY.truth["expected"].sum() for total in sums]


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return write_sample(TODAY, tmp_path_factory.mktemp("today"), ["weekly", "history", "population", "states"])


def rebuild(home, settings):
    home.settings_file.write_text(settings)
    build(
        home, only=[monthly_history, expected_rates, expected_deaths, state_monthly_history, state_actual_to_expected]
    )


def test_excluded_years_keep_the_pandemic_out_of_the_baseline(home, today):
    rebuild(fill(home, today), SETTINGS)
    fitted = query(home, "SELECT DISTINCT first_year, last_year FROM baseline_fits WHERE baseline = 'trend_5y'")
    assert fitted.rows() == [(2017, 2024)]
    assert expected_over_truth(home) == pytest.approx([1, 1], abs=0.01)
    assert not problems(home, "not_carried_too_far")
    rebuild(home, "[baseline]\nlast_year = 2024\n")
    assert all(ratio < 0.9 for ratio in expected_over_truth(home))


def test_a_trend_carried_past_three_years_warns(home, today):
    rebuild(fill(home, today), "[baseline]\nlast_year = 2023\n")
    assert not problems(home, "not_carried_too_far")
    rebuild(home, "[baseline]\nlast_year = 2022\n")
    warning = "baselines that end in 2022 are carried 4 years, to 2026. See settings.toml"
    assert problems(home, "not_carried_too_far") == {"expected_rates": warning, "state_actual_to_expected": warning}


def test_final_history_beats_provisional_and_a_provisional_last_year_warns(home, tmp_path):
    final, live = years(2008, 2023), years(2022, 2025, seed=1)
    fill(home, provisional(write_sample(live, tmp_path / "live", ["history", "population", "states"])))
    folder = write_sample(final, tmp_path / "final", ["weekly", "history", "population", "states"])
    fill(home, *(file for file in folder.glob("*/*") if "r8kw" not in file.name))
    rebuild(home, SETTINGS.replace("2024", "2025"))
    for table, old, new in (
        ("monthly_history", final, live),
        ("state_monthly_history", StateSimulation(final), StateSimulation(live)),
    ):
        rows = query(home, f"SELECT provisional, min(month), sum(deaths) FROM {table} GROUP BY 1 ORDER BY 1").rows()
        assert rows == [
            (False, date(2008, 1, 1), old.monthly_history["deaths"].sum()),
            (True, date(2024, 1, 1), new.monthly_history.filter(pl.col("month").dt.year() > 2023)["deaths"].sum()),
        ]
    assert set(problems(home, "baseline_years_are_final")) == {"monthly_history", "state_monthly_history"}
    # Vintage 2025 is not out until July 2026.
    notes = query(home, "SELECT notes FROM ledger WHERE asset IN ('baseline_fits', 'states_lines')")
    early = "Baselines end in 2023, not 2025: later years lack deaths or population"
    assert [early in note for note in notes["notes"]] == [True, True]
    rebuild(home, SETTINGS.replace("2024", "2023"))
    assert not problems(home, "baseline_years_are_final")


def test_a_newer_vintage_takes_over_its_years_once_it_is_out(home, tmp_path):
    before, after = date(2025, 6, 25), date(2025, 7, 2)
    old = years(2010, 2020, releases=(before, after), first_week=date(2025, 6, 7))
    fill(home, write_sample(old, tmp_path / "old", ["weekly", "population"]))
    build(fill(home, write_sample(years(2020, 2024), tmp_path / "new", ["population"])), only=[population])
    rows = query(home, "SELECT release_date, vintage, min(year), max(year) FROM population GROUP BY ALL ORDER BY ALL")
    assert rows.rows() == [
        (before, "vintage 2020", 2010, 2020),
        (after, "vintage 2020", 2010, 2019),
        (after, "vintage 2024", 2020, 2024),
    ]


def test_a_release_of_2026_builds_through_every_table(home, tmp_path, sample_home):
    releases = (date(2025, 11, 26), *wednesdays(date(2026, 2, 18), 3))
    simulation = replace(
        TODAY, releases=releases, first_week=date(2025, 11, 1), waves=(Wave(date(2025, 12, 13), 4, 0.1),)
    )
    fill(home, write_sample(simulation, tmp_path / "files")).settings_file.write_text(SETTINGS + DATED_SETTINGS)
    build(home, releases=simulation.releases[-1:])
    filled = "SELECT DISTINCT asset FROM ledger WHERE row_count > 0"
    assert set(query(sample_home, filled)["asset"]) - set(query(home, filled)["asset"]) == set()
    assert query(home, "FROM check_results WHERE NOT passed AND severity = 'error'").is_empty()
    ae, last = query(home, "SELECT ae, last_week_end FROM ae_by_baseline() WHERE baseline = 'trend_5y'").row(0)
    truth = simulation.truth.filter(pl.col("week_end") <= last)
    assert ae == pytest.approx(truth["all"].sum() / truth["expected"].sum(), abs=0.01)
    expected = query(home, "SELECT sum(expected) FROM ae_by_state()").item()
    assert expected == pytest.approx(truth["expected"].sum(), rel=0.01)
    # The simulation reports half as fast as CDC does in 2026, so the states' estimate is 1% low.
    states = query(home, "FROM excess(until := ?, against := 'trend_5y', panel := 'states')", [last]).row(0, named=True)
    assert states["actual_lower_95"] < truth["all"].sum() < states["actual_upper_95"]


def test_real_vintages_combine(home, data, today):
    release = today.parent / "release.csv"
    release.write_bytes(next((today / "weekly").iterdir()).read_bytes())
    files = [*data.glob("*/sc-est*"), *data.glob("recent/nc-est*"), data / "us/population"]
    build(fill(home, release, *files), only=[population, state_population])
    for table, first in (("population", "vintage 2020"), ("state_population", "vintage 2019")):
        sql = f"SELECT year, vintage, sum(population)::DOUBLE FROM {table} GROUP BY ALL ORDER BY year"
        _, vintages, people = query(home, sql).filter(pl.col("year").is_in([2019, 2020, 2024])).get_columns()
        assert vintages.to_list() == [first, "vintage 2024", "vintage 2024"]
        assert people.to_list() == pytest.approx([328.3e6, 331.6e6, 340.1e6], rel=0.005)


def test_real_recent_history_needs_sex(home, data):
    (outcome,) = import_paths(home, [data / "recent/wonder_month_age_2024.txt"])
    assert outcome.outcome == "refused"
    assert "but not by sex" in outcome.message
