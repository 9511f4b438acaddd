"""Against Heuveline and Tzen's table of 4 September 2020, which prints two decimals."""

from datetime import date

import polars as pl
import pytest

from mortality_assets.assets.life_tables import ccdr_series, life_expectancy_change, mortality_indicators
from mortality_assets.engine import build
from mortality_assets.home import Home
from mortality_assets.methods.life import change, covid
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets.store.query import query
from mortality_assets.vocabulary.places import US_STATE_IDS
from mortality_assets_tests.support import fill

PAPER = date(2020, 9, 4)
PRINTED = 0.005
SERBIA = ["SRB"]
"""The published rates seem to include Kosovo's deaths."""


@pytest.fixture(scope="module")
def world(data, tmp_path_factory):
    home = fill(Home(tmp_path_factory.mktemp("world")), data / "world", as_of=PAPER)
    build(home, only=[mortality_indicators, life_expectancy_change])
    return home


@pytest.fixture(scope="module")
def published(data):
    table = pl.read_csv(
        data / "published" / "heuveline_tzen_2020-09-04.csv", null_values="NA", infer_schema_length=None
    )
    return table.rename({"LocID": "place_id"})


def misses(rows, ours, theirs, within=PRINTED):
    return rows.filter(((pl.col(ours) - pl.col(theirs)).abs() > within).fill_null(True))["place_id"].to_list()


@pytest.mark.parametrize(
    ("basis", "suffix", "places", "countries"), [("observed", "Est", 386, 159), ("projected", "Proj", 315, 153)]
)
def test_rates_and_ratios(world, published, basis, suffix, places, countries):
    rows = query(world, "FROM mortality_indicators").filter(basis=basis).join(published, on="place_id")
    assert rows.height == places
    assert misses(rows, "days", f"Days_{suffix}", 0) == []
    assert misses(rows, "ccdr_per_1000", f"CCDR_{suffix}") == SERBIA
    with_ages = rows.filter(pl.col("parent_id").is_null(), pl.col("ccmr").is_not_null())
    assert with_ages.height == countries
    for ours, theirs in (("ccmr", f"CCMR_{suffix}"), ("iscdr_per_1000", f"ISCDR_{suffix}")):
        assert misses(with_ages, ours, theirs) == SERBIA
        assert misses(rows.filter(pl.col("parent_id").is_in(["BRA", "CHN"])), ours, theirs) == []
        # The states' populations by age come from other sources than the paper's.
        for parent, share in (("USA", 0.03), ("MEX", 0.07)):
            assert misses(rows.filter(parent_id=parent), ours, theirs, PRINTED + share * pl.col(theirs)) == []
    assert rows.filter(pl.col("ccmr").is_null())["reason"].str.contains("no population by sex and age").all()


def test_life_expectancy_lost_by_the_method_as_described(world):
    rows = query(world, "FROM life_expectancy_change WHERE basis = 'projected' AND sex = 'both'")
    lost = dict(rows.select("place_id", pl.col("e0_before") - pl.col("e0_after")).rows())
    assert [lost[place] for place in ("USA", "PER", "ECU")] == pytest.approx([1.503, 2.559, 2.626], abs=0.0005)
    assert lost["US36"] == pytest.approx(2.63, abs=PRINTED)
    assert rows.height == 315
    assert (rows["change"].is_null() == rows["reason"].is_not_null()).all()


def test_the_published_losses_take_the_end_date_as_day_one(world, published):
    settings = LifeTableSettings()
    deaths, *rest = (
        query(world, f"FROM {name}") for name in ("place_deaths", "place_demography", "covid_deaths_by_age")
    )
    cases = covid.cases(deaths, *rest, settings).filter(basis="projected")
    slipped = cases.with_columns(t=(pl.col("first_day").dt.ordinal_day() + 1) / 2 / 366)
    as_published, as_described = (
        change.at_birth(covid.life_tables(wanted, *rest, settings), settings)
        .filter(sex="both")
        .join(published, on="place_id")
        .partition_by("loc_type_fin", as_dict=True)
        for wanted in (slipped, cases)
    )
    countries, states = as_published["Cntry/Terr",], as_published["U.S.A.",]
    assert (countries.height, states.height) == (153, 51)
    assert misses(countries, "change", "e0_Diff_B", 0.0055) == SERBIA
    assert misses(states, "change", "e0_Diff_B", 0.1) == []
    assert {"USA", "PER", "ECU"} < set(misses(as_described["Cntry/Terr",], "change", "e0_Diff_B", 0.0055))


def test_jhus_series_and_cdcs_states(data, home):
    fill(home, data / "jhu", data / "forms" / "covid_by_age", data / "forms" / "wpp")
    fill(home, data / "world", as_of=PAPER)
    build(home, only=[ccdr_series], releases=[date(2020, 5, 13), date(2020, 12, 2)])
    rows = query(home, "FROM mortality_indicators WHERE basis = 'observed' AND dataset = 'jhu_deaths'")
    assert (rows["through"] == rows["release_date"]).all()
    series = pl.read_csv(data / "jhu" / "time_series_covid19_deaths_global.csv.gz", infer_schema_length=None)
    peru = series.filter(pl.col("Country/Region") == "Peru")["5/13/20", "12/2/20"].row(0)
    assert tuple(rows.filter(place_id="PER").sort("release_date")["deaths"]) == peru
    # The paper's Figure 5: the indirect rate is much nearer to the direct one than the crude rate is.
    states = rows.filter(parent_id="USA", release_date=date(2020, 12, 2)).drop_nulls("dscdr_per_1000")
    indirect, crude = (
        (states[name] / states["dscdr_per_1000"] - 1).abs() for name in ("iscdr_per_1000", "ccdr_per_1000")
    )
    assert states.height > 45
    assert indirect.median() < crude.median() / 5
    # Its Figure 1: New York's rate rose above its crude death rate in late April, and fell back.
    new_york = query(home, "FROM ccdr_series WHERE place_id = 'US36' AND release_date = '2020-12-02' ORDER BY day")
    above = new_york.filter(pl.col("ccdr_per_1000") > pl.col("cdr_per_1000"))["day"]
    assert date(2020, 4, 1) < above[0] < date(2020, 4, 25) < above[-1] < date(2020, 6, 1)


def test_the_states_need_only_the_files_that_a_pull_fetches(home, data, world, published):
    """CDC's weekly file by state is a later release than the paper's, so it carries the paper's counts forward."""
    pulled = [path for path in (data / "world").iterdir() if not path.name.startswith("subnational")]
    fill(home, *pulled, as_of=PAPER)
    fill(home, data / "states" / "sc-est2019-agesex-civ.csv.gz", data / "states/weekly/muzy-jte6_2021-10-13.csv.gz")
    build(home, only=[mortality_indicators, life_expectancy_change], releases=[date(2021, 10, 13)])
    states = pl.col("place_id").is_in(list(US_STATE_IDS.values()))
    routes = query(home, "FROM place_demography").filter(states).select("population_route", "life_table_route")
    assert routes.unique().rows() == [("census", "standardised")]
    rows = query(home, "FROM mortality_indicators").filter(states, basis="observed").join(published, on="place_id")
    assert rows.height == len(US_STATE_IDS)
    assert misses(rows, "ccmr", "CCMR_Est", PRINTED + 0.03 * pl.col("CCMR_Est")) == []
    losses = "SELECT place_id, change FROM life_expectancy_change WHERE basis = 'projected' AND sex = 'both'"
    both = query(home, losses).filter(states).join(query(world, losses), on="place_id", suffix="_by_own_rates")
    gaps = (both["change"] - both["change_by_own_rates"]).abs()
    assert (round(gaps.mean(), 2), round(gaps.max(), 2)) == (0.05, 0.18)
