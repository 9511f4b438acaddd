"""Faust and others (2021), on CDC's release of 2021-02-03."""

from datetime import date

import polars as pl
import pytest

from mortality_assets.assets.population_correction import scenario_expected_deaths
from mortality_assets.engine import build
from mortality_assets.home import Home
from mortality_assets.store.query import query
from mortality_assets_tests.support import fill


@pytest.fixture(scope="module")
def homes(data, once):
    def make(name, *extra):
        us = data / "us"
        paths = [us / "weekly" / "2021-02-03.csv", us / "history", us / "population", us / "migration", *extra]
        return Home(once(name, lambda folder: build(fill(Home(folder), *paths), only=[scenario_expected_deaths])))

    return {"monthly": make("faust_monthly"), "stmf": make("faust_stmf", data / "forms" / "stmf")}


@pytest.fixture(params=[("monthly", "sarima"), ("monthly", "trend_5y"), ("stmf", "sarima")], ids="-".join)
def weeks(homes, request):
    history, baseline = request.param
    return query(homes[history], f"FROM population_scenario(completed_by := 'published', against := '{baseline}')")


def test_2020(weeks):
    observed = weeks.filter(basis="observed")
    assert (observed["week_end"][0], observed["week_end"][-1]) == (date(2020, 2, 8), date(2021, 1, 2))
    assert observed["expected"].sum() == pytest.approx(2_641_721, rel=0.02)
    assert 8_000 < observed["cumulative_difference"][-1] < 12_000
    assert observed["population"][[0, -1]].to_list() == pytest.approx([329_525_873, 331_381_182], rel=0.0005)


def test_the_scenario_for_2021(weeks):
    projected = weeks.filter(basis="projected")
    assert projected.height == 52
    assert projected["difference"].sum() == pytest.approx(43_000, rel=0.05)
    assert projected["difference"][-1] == pytest.approx(1_000, rel=0.1)


def test_the_weekly_migration_shortfall(homes):
    weeks = query(homes["monthly"], "FROM population_correction() WHERE week_end < '2020-06-01'")
    printed = [-737] * 4 + [3309] * 4 + [9263] * 4 + [9674] * 5
    assert weeks["migration_shortfall"].to_list() == pytest.approx(printed, abs=0.5)


def test_stmf_is_fitted_by_week_in_its_own_bands(homes):
    fits = query(homes["stmf"], "FROM sarima_fits WHERE selected")
    assert fits.select("history", "period", "last_year").unique().rows() == [("stmf", 52, 2019)]
    groups = query(homes["stmf"], "SELECT DISTINCT baseline, age_group FROM corrected_expected_deaths")
    assert set(groups.filter(baseline="sarima")["age_group"]) == {"<15", "15-64", "65-74", "75-84", "85+"}
    assert groups.filter(pl.col("baseline") != "sarima")["age_group"].n_unique() == 6
