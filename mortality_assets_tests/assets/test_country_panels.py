"""The panels of many countries, and a user's own, from simulated files to `excess()`."""

import shutil
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.errors import MortalityError
from mortality_assets.home import Home
from mortality_assets.panels import eurostat
from mortality_assets.sample.countries import Population
from mortality_assets.sample.simulation import Simulation
from mortality_assets.sample.writers.countries import world_mortality
from mortality_assets.sources.base import Snapshot
from mortality_assets.store.query import query
from mortality_assets_tests.sources.country_files import sdmx
from mortality_assets_tests.sources.saving import parse
from mortality_assets_tests.support import fill

AS_OF = date(2021, 3, 3)
SIMULATION = Simulation()
GERMANY = Population("DEU", "Germany", 2500, 0.3)
PERU = Population("PER", "Peru", 400, 1.5, monthly=True, southern=True)
NEW = Population("BTN", "Bhutan", 10, 0, monthly=True, first_year=2020)
PEOPLE = 80_000_000
YEAR = "since := '2020-01-01', until := '2020-12-31'"


def eurostat_deaths(as_of):
    """Germany, with 5% fewer deaths than the other panel has."""
    weeks = GERMANY.periods(SIMULATION, as_of)
    header = "\t".join(["freq,sex,unit,geo\\TIME_PERIOD", *weeks["period_end"].dt.strftime("%G-W%V")])
    return f"{header}\n" + "\t".join(["W,T,NR,DE", *(f"{round(0.95 * n)} p" for n in weeks["reported"])]) + "\n"


def death_list():
    """Twelve deaths a day, reported two weeks later on average. Also returns each one's day, reported or not."""
    rng = np.random.default_rng(1)
    days = pl.date_range(date(2018, 1, 1), AS_OF, eager=True)
    died = days.gather(np.repeat(np.arange(len(days)), rng.poisson(12, len(days))))
    delay = pl.duration(days=pl.Series(rng.poisson(rng.exponential(14, len(died)))))
    deaths = pl.DataFrame({"date": died}).with_columns(date_reported=pl.col("date") + delay)
    return deaths.filter(pl.col("date_reported") <= AS_OF), died


@pytest.fixture(scope="module")
def world(once):
    def make(folder):
        folder.mkdir()
        texts = {
            "world": world_mortality(SIMULATION, (GERMANY, PERU, NEW), AS_OF).write_csv(),
            "eurostat": eurostat_deaths(AS_OF),
            "people": sdmx("DEMO_PJANGROUP", f"A,TOTAL,T,NR,DE,2020,{PEOPLE},"),
            "clinic": death_list()[0].write_csv(),
        }
        for name, text in texts.items():
            (folder / name).write_text(text)
            fill(Home(folder / "home"), folder / name, as_of=AS_OF, name="clinic")
        build(Home(folder / "home"))

    return Home(once("world_home", make) / "home")


@pytest.mark.parametrize("country", [GERMANY, PERU], ids=["weekly", "monthly and southern"])
def test_a_countrys_excess_is_recovered_by_its_name(world, country):
    truth = country.periods(SIMULATION, AS_OF).filter(pl.col("period_end").dt.year() == 2020)
    row = query(world, f"FROM excess_rates('{country.name}', {YEAR}, panel := 'world_mortality')").row(0, named=True)
    assert row["excess"] == pytest.approx((truth["deaths"] - truth["expected"]).sum(), rel=0.1)
    assert "MIT licence" in row["credit"]


def test_a_ranking_leaves_a_country_without_a_baseline_unranked(world):
    ranking = query(world, f"FROM excess_ranking({YEAR})")
    assert ranking.select("rank", "name").rows() == [(1, "Peru"), (2, "Germany"), (None, "Bhutan")]
    assert ranking["note"][2]


def test_a_rate_borrows_another_panels_population(world):
    rates = query(world, f"FROM excess_rates(NULL, {YEAR}, panel := 'world_mortality')")
    germany = rates.row(by_predicate=pl.col("place") == "DEU", named=True)
    assert germany["population_source"] == "eurostat"
    assert germany["excess_per_100k"] == pytest.approx(germany["excess"] / PEOPLE * 1e5)
    assert germany["excess_share"] == pytest.approx(germany["actual"] / germany["expected"] - 1)
    assert rates.filter(place="PER")["excess_per_100k"].to_list() == [None]


def test_two_panels_stand_side_by_side_and_a_check_notes_their_difference(world):
    years = query(world, "FROM compare_panels('Germany', panel := 'eurostat') WHERE year(first_day) = 2019")
    assert years.select("other_panel", pl.col("difference").round(3)).rows() == [("world_mortality", -0.05)]
    (notes,) = query(world, "SELECT problems FROM check_results WHERE check_name = 'panels_agree'").row(0)
    assert "DEU" in notes and "-5.0%" in notes
    with pytest.raises(MortalityError, match="No second panel holds Peru"):
        query(world, "FROM compare_panels('Peru')")


def test_a_list_of_deaths_is_completed_from_its_own_triangle(world):
    since, until = date(2021, 2, 1), date(2021, 2, 28)
    row = query(world, f"FROM excess(since := '{since}', panel := 'clinic')").row(0, named=True)
    truth = death_list()[1].is_between(since, until).sum()
    assert (row["place"], row["last_day"]) == ("clinic", until)
    assert row["reported"] < 0.8 * truth
    assert row["actual_lower_95"] < truth < row["actual_upper_95"]
    assert row["verdict"] == "ordinary"


def test_a_release_of_one_panel_recomputes_no_other(world, home, tmp_path):
    shutil.copytree(world.root, home.root, symlinks=True)
    later = AS_OF + timedelta(weeks=1)
    (tmp_path / "later.tsv").write_text(eurostat_deaths(later))
    import_paths(home, [tmp_path / "later.tsv"], as_of=later)
    computed = {outcome.node.name for outcome in build(home) if outcome.how == "computed"}
    assert "eurostat_counts" in computed
    assert not [name for name in computed if name.startswith(("world_mortality_", "own_"))]


def test_eurostats_sheets_make_one_table_and_its_regions_have_parents(tmp_path):
    def sheet(sex, counts):
        rows = (f"W,{age},{sex},NR,{geo},2021-W01,{n}," for geo in ("LU", "LU00") for age, n in counts.items())
        parsed = parse(tmp_path, sdmx("DEMO_R_MWK2_05", *rows))
        return Snapshot("eurostat_deaths", parsed.frame, parsed.as_of, parsed.part)

    reading = eurostat.read(
        [
            sheet("F", {"Y80-84": 20, "Y85-89": 10, "Y_GE90": 5, "TOTAL": 35}),
            sheet("M", {"Y80-84": 30, "Y85-89": 4, "Y_GE90": 1, "TOTAL": 35}),
            sheet("T", {"Y80-84": 50, "Y85-89": 14, "Y_GE90": 6, "TOTAL": 70}),
        ]
    )
    assert reading.places.select("place", "name", "parent").rows() == [
        ("LU00", "LU00", "LUX"),
        ("LUX", "Luxembourg", None),
    ]
    cells = reading.counts.filter(place="LUX").sort("sex", "age_group").select("sex", "age_group", "deaths")
    assert cells.rows() == [("female", "80-84", 20), ("female", "85+", 15), ("male", "80-84", 30), ("male", "85+", 5)]


def test_the_ratio_to_covid_deaths_takes_johns_hopkins_days(sample_home):
    row = query(sample_home, "FROM excess_to_covid('Simulated Farland')").row(0, named=True)
    through, deaths = query(
        sample_home, "SELECT through, deaths FROM latest.place_deaths WHERE place_id = 'XCC' AND basis = 'observed'"
    ).row(0)
    assert row["first_day"] == date(2020, 3, 1) and row["last_day"] <= through
    assert row["excess_to_covid"] == pytest.approx(row["excess"] / deaths)
