"""The routes of the appendix's part B, on numbers that can be worked out by hand."""

import numpy as np
import polars as pl
import pytest

from mortality_assets.errors import MissingInput
from mortality_assets.methods.life import deaths, population, rates, table
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets_tests.world_files import by_sex_and_age, parse

SETTINGS = LifeTableSettings()
MX = np.full((2, table.AGES), 0.02)
COUNTRY = table.cells(
    pl.DataFrame({"place_id": ["AAA"], "life_table_route": ["un"]}),
    population=[np.full((2, table.AGES), 1000.0)],
    mx=[MX],
    ax=[table.usual_years_lived(MX, 0.05)],
)


def places(**stated):
    frame = pl.DataFrame({"place_id": list(stated), "parent_id": "AAA", "population": list(stated.values())})
    return deaths.places([frame])


@pytest.fixture
def people(tmp_path):
    def estimate(rows, **stated):
        local = parse(tmp_path, ["place_id,year,sex,age,population", *rows]).frame
        found = population.by_sex_and_age(places(**stated), COUNTRY, local, SETTINGS).filter(place_id="A1", sex="male")
        return found["population_route"][0], found["population"][0], found["population"][-1]

    return estimate


@pytest.fixture
def life_table(tmp_path):
    def estimate(rows, extra=""):
        local = parse(tmp_path, [f"place_id,year,sex,age,death_rate{extra}", *rows]).frame
        return rates.before_covid(places(A1=None), COUNTRY, local, SETTINGS).filter(place_id="A1", sex="male")

    return estimate


OLD = by_sex_and_age("A1,2010", lambda age: 400 if age == 85 else 100)


def test_population_prorated_by_age_against_the_parents_own_rows(people):
    assert people(OLD + by_sex_and_age("AAA,2010", 800), A1=None) == pytest.approx(("prorated_by_age", 125, 500))


def test_regions_stand_for_their_country_only_if_they_cover_it(people):
    rest = by_sex_and_age("A2,2010", 400)
    assert people(OLD + rest, A1=5000, A2=17_000) == pytest.approx(("prorated_by_age", 200, 500))
    assert people(OLD, A1=5600) == pytest.approx(("other_year", 200, 800))


def test_population_prorated_from_a_total(people):
    assert people(["A1,2019,,,500", "AAA,2019,,,2000"], A1=None) == pytest.approx(("prorated_total", 250, 250))
    assert people(["A9,2019,,,500"], A1=2200) == pytest.approx(("prorated_total", 100, 100))


def test_population_supplied_for_the_year(people):
    assert people(by_sex_and_age("A1,2020", 70) + OLD, A1=None) == pytest.approx(("supplied", 70, 70))


def test_a_life_table_supplied_keeps_its_rates_and_its_ax(life_table):
    found = life_table(by_sex_and_age("A1,2020", "0.03,0.5"), ",ax")
    assert found["life_table_route"][0] == "supplied"
    assert found["mx"].to_list() == pytest.approx([0.03] * 11)
    assert found["ax"].to_list() == pytest.approx([0.5] * 10 + [1 / 0.03])


def test_finer_ages_are_weighted_by_the_years_lived_in_them(life_table):
    found = life_table(by_sex_and_age("A1,2020", lambda age: 0.2 if age < 90 else 0.5, [0, 1, *range(5, 95, 5)]))
    reach_90 = np.exp(-5 * 0.2)
    assert found["ax"][-1] == pytest.approx((1 - reach_90) / 0.2 + reach_90 / 0.5)


def test_a_life_table_interpolated_between_periods(life_table):
    found = life_table(by_sex_and_age("A1,2015-2020", 0.03) + by_sex_and_age("A1,2020-2025", 0.01))
    assert found["life_table_route"][0] == "interpolated"
    assert found["mx"].to_list() == pytest.approx([0.02] * 11)


def test_a_life_table_prorated_takes_the_parents_young_ages(life_table):
    ages = range(25, 86, 10)
    found = life_table(by_sex_and_age("A1,2016", 0.06, ages) + by_sex_and_age("AAA,2016", 0.04, ages))
    assert found["life_table_route"][0] == "prorated"
    assert found["mx"].to_list() == pytest.approx([0.02] * 4 + [0.03] * 7)


@pytest.mark.parametrize(
    ("prefix", "reason"),
    [("A1,2016", "its parent needs rates for the same year"), ("A1,2022", "later years"), ("A2,2020", "neither")],
)
def test_a_place_without_a_route_gets_the_reason(life_table, prefix, reason):
    found = life_table(by_sex_and_age(prefix, 0.06))
    assert found["mx"].count() == 0
    assert reason in found["no_life_table"][0]


def test_parents_in_a_circle_are_named():
    circle = deaths.places([pl.DataFrame({"place_id": ["A1", "A2"], "parent_id": ["A2", "A1"]})])
    with pytest.raises(MissingInput, match="circle: A1, A2"):
        rates.before_covid(circle, COUNTRY, pl.DataFrame(), SETTINGS)
