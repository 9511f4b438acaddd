from datetime import date

import polars as pl
import pytest

from mortality_assets.assets.life_tables import ccdr_series, life_expectancy_change, mortality_indicators
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.methods.life import table
from mortality_assets.sample.writers.world import COUNTRIES, INTERPOLATED, ISLAND, PLACES, PRORATED, SUPPLIED
from mortality_assets.store.query import query
from mortality_assets_tests.support import fill
from mortality_assets_tests.world_files import by_sex_and_age

DEATHS = "place_id,place,parent_id,population,first_death,observed_through,observed_deaths"


def write(folder, **files):
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    return [folder / f"{name}.csv" for name in files]


def test_the_sample_recovers_each_places_true_ratio_by_its_route(sample_home, simulation):
    rows = query(sample_home, "FROM mortality_indicators").filter(release_date=simulation.releases[0], basis="observed")
    found = {row["place_id"]: row for row in rows.iter_rows(named=True)}
    # The age pattern is that of the first release, and the places' deaths follow that of the last.
    for place in set(PLACES) - {ISLAND}:
        assert found[place.id]["ccmr"] == pytest.approx(place.ccmr, rel=0.015)
    assert found[ISLAND.id]["ccmr"] is None and found[ISLAND.id]["ccdr_per_1000"] > 0
    for place in PRORATED:
        assert found[place.id]["dscdr_per_1000"] == pytest.approx(found[place.id]["iscdr_per_1000"], rel=0.01)
    cells = query(sample_home, "FROM place_demography").filter(release_date=simulation.releases[0])
    routes = {COUNTRIES[1]: "un", PRORATED[0]: "prorated", SUPPLIED: "supplied", INTERPOLATED: "interpolated"}
    for place, route in routes.items():
        own = cells.filter(place_id=place.id)
        assert own["life_table_route"][0] == route
        truth = place.mortality * simulation.rates(2020)
        assert table.by_place(own, "mx")[place.id][:, 4:] == pytest.approx(truth[:, 4:], rel=1e-3)
        assert table.by_place(own, "population")[place.id] == pytest.approx(place.people(simulation), rel=1e-3)


def test_each_release_reads_jhu_through_its_own_date(sample_home, simulation):
    ends = query(sample_home, "SELECT release_date, max(day) FROM ccdr_series GROUP BY ALL ORDER BY ALL").rows()
    assert [day for _, day in ends] == [release for release, _ in ends]
    assert set(simulation.releases) <= set(dict(ends))


def test_a_count_carried_forward_is_not_compared_with_a_later_standard(sample_home, simulation):
    rows = query(sample_home, "FROM mortality_indicators").filter(
        release_date=simulation.releases[-1], basis="observed"
    )
    old = rows.filter(place_id=SUPPLIED.id).row(0, named=True)
    assert (old["through"], old["ccmr"]) == (simulation.releases[0], None)
    assert old["iscdr_per_1000"] > 0 and "its count ends on" in old["reason"]


def test_the_all_cause_tables_recover_the_simulated_rates_and_their_parts_add_up(sample_home, simulation):
    tables = query(sample_home, "FROM life_tables").filter(release_date=simulation.releases[-1], year=2020)
    truth = simulation.truth.filter(pl.col("week_end").dt.year() == 2020, sex="male", age_group="85+")
    oldest = dict(tables.filter(place_id="USA", sex="male", age=85)["scenario", "mx"].rows())
    # Whole weeks, to 26 December, against days.
    assert oldest["all_cause"] / oldest["expected"] == pytest.approx(
        truth["all"].sum() / truth["expected"].sum(), rel=0.01
    )
    assert oldest["expected"] == pytest.approx(simulation.rates(2020)[1, -1], rel=0.01)
    gaps = query(
        sample_home,
        """SELECT basis, max(abs(parts - (e0_after - e0_before))) FROM life_expectancy_change JOIN (
            SELECT release_date, place_id, basis, year, sex, sum(covid + other) AS parts
            FROM life_expectancy_decomposition GROUP BY ALL) USING (release_date, place_id, basis, year, sex)
        GROUP BY ALL""",
    )
    assert dict(gaps.rows()) == pytest.approx({"observed": 0, "projected": 0, "all_cause": 0}, abs=1e-9)


def test_a_user_brings_places_a_standard_and_a_forecast_without_any_publishers_file(home, tmp_path):
    files = write(
        tmp_path,
        deaths=[DEATHS, "A,Alpha,,,2020-01-01,2020-07-01,2200", "B,Beta,,,2020-01-01,2020-07-01,2200"],
        forecast=["place_id,place,parent_id,projected_through,projected_deaths", "B,,,2021-04-01,9000"],
        people=["place_id,year,sex,age,population", *by_sex_and_age("A,2020", 1e5), *by_sex_and_age("B,2020", 5e4)],
        rates=["place_id,year,sex,age,death_rate", *by_sex_and_age("B,2020", 0.01)],
        ages=["place_id,sex,age,covid_deaths", *by_sex_and_age("A", 10)],
    )
    fill(home, *files, as_of=date(2020, 7, 1))
    home.settings_file.write_text('[life_tables]\nstandard = "A"\n')
    build(home, only=[ccdr_series, life_expectancy_change])
    rows = query(
        home, "SELECT place, ccdr_per_1000, ccmr FROM mortality_indicators WHERE basis = 'observed' ORDER BY 1"
    )
    assert rows.rows() == [pytest.approx(("Alpha", 2, 1)), pytest.approx(("Beta", 4, 2))]
    changes = query(
        home, "SELECT e0_after, reason FROM life_expectancy_change WHERE sex = 'male' ORDER BY place_id, basis"
    )
    assert changes["e0_after"].is_null().to_list() == [True, False, True]
    assert changes["e0_after"][1] == pytest.approx(1 / 0.012, rel=0.01)
    assert "cannot be told from the others" in changes["reason"][2]


def test_deaths_alone_give_the_crude_rate_and_later_rows_are_refused(home, tmp_path):
    rows = ["A,Alpha,,1000000,2020-01-01,2020-07-01,500", "B,Beta,,1000000,2020-01-01,2020-07-02,500"]
    (refused,) = import_paths(home, write(tmp_path, deaths=[DEATHS, *rows]), as_of=date(2020, 7, 1))
    assert "deaths for 2020-07-02, so it cannot be as of 2020-07-01" in refused.message
    fill(home, *write(tmp_path, deaths=[DEATHS, rows[0]]), as_of=date(2020, 7, 1))
    build(home, only=[mortality_indicators, life_expectancy_change])
    assert query(home, "SELECT place_id, ccdr_per_1000, ccmr FROM mortality_indicators").rows() == [("A", 1, None)]
    ledger = {row["asset"]: row for row in query(home, "FROM ledger").iter_rows(named=True)}
    assert "UN's population" in ledger["life_expectancy_change"]["absent"]
