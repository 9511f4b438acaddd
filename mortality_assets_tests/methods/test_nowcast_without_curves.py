"""The nowcast of a user's own deaths or a country's, on simulated data."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from mortality_assets.methods.completion.nowcast_places import NOT_ENDED, TOO_SHORT, UNBOUNDED
from mortality_assets.methods.completion.nowcast_strata import share_out
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets_tests.simulated_reports import (
    TODAY,
    Simulated,
    curve_table,
    frames,
    nowcast,
    scored,
    thursdays,
    usual_share,
)

MONTHS = {"months": True, "last_end": date(2025, 3, 31)}


def complete(place, release, delay):
    return np.ones(len(delay))


def slow(place, release, delay):
    return 1 - np.exp(-np.maximum(delay + 5, 1) / 35)


def total_error(rows, simulated):
    periods = scored(rows, simulated, newest=100)
    return periods["estimate"].sum() / periods["truth"].sum() - 1


@pytest.mark.parametrize(
    "options",
    [{}, {"last_end": TODAY - timedelta(days=2)}, MONTHS | {"share": slow}, {"share": slow}, {"years": 0.6}],
    ids=["weeks", "tuesdays", "months", "slow", "no earlier year"],
)
def test_one_release_shows_that_its_newest_periods_are_incomplete(options):
    simulated = Simulated({"whole": 2_000}, **options)
    rows = nowcast(simulated.triangle())
    newest = scored(rows, simulated, newest=2)
    assert newest["period_end"][0] == simulated.last_end
    assert newest["holds"].all()
    assert abs(total_error(rows, simulated)) < 0.05


def test_a_series_that_ended_long_before_its_files_date_is_tested_too():
    simulated = Simulated({"whole": 2_000})
    rows = nowcast(simulated.triangle().with_columns(data_as_of=TODAY + timedelta(days=600)))
    assert abs(scored(rows, simulated)["error"][0]) < 0.1


@pytest.mark.parametrize(
    "options",
    [
        {},
        MONTHS,
        {"wave": lambda back: 0.8 * np.exp(-((back / 20) ** 2))},
        {"wave": lambda back: 0.5 * np.exp(-(((back - 90) / 40) ** 2))},
        {"wave": lambda back: 0.3 * (back > 20) * (back < 380)},
    ],
    ids=["weeks", "months", "a wave", "after a wave", "after a bad year"],
)
def test_a_complete_file_is_left_as_it_is(options):
    places = {f"place {n}": 10 * 2**n for n in range(10)}
    triangle = Simulated(places, share=complete, **options).triangle([TODAY + timedelta(days=300)])
    assert nowcast(triangle).is_empty()


def test_a_dip_that_comes_every_year_is_no_sign_of_late_reports():
    closed = Simulated(share=lambda place, release, delay: 1 - 0.3 * ((delay - delay[-1]) % 365.25 // 3.5 % 104 == 0))
    assert nowcast(closed.triangle([TODAY + timedelta(days=300)])).is_empty()


@pytest.mark.parametrize(
    ("options", "releases"),
    [({}, thursdays(8)), ({}, thursdays(2, every=20)), (MONTHS, thursdays(6, every=4))],
    ids=["weekly", "one long ago", "months"],
)
def test_earlier_releases_teach_the_speed_so_that_a_wave_stays(options, releases):
    simulated = Simulated({"whole": 5_000}, share=slow, wave=lambda back: 0.3 * np.exp(-((back / 90) ** 2)), **options)
    rows = nowcast(simulated.triangle(releases))
    assert abs(total_error(rows, simulated)) < 0.02
    assert scored(rows, simulated)["holds"].mean() >= 0.85


def test_releases_that_never_grow_are_complete_though_one_is_revised_as_a_whole():
    triangle = Simulated(share=complete).triangle(thursdays(3, every=4))
    revised = pl.when(data_as_of=TODAY).then(1.04).otherwise(1)
    assert nowcast(triangle).is_empty()
    assert nowcast(triangle.with_columns(pl.col("deaths") * revised)).is_empty()


def test_small_counts_are_completed_without_bias():
    places = {f"place {n}": 4 for n in range(16)}
    simulated = Simulated(places, share=slow, years=2)
    triangle = simulated.triangle(thursdays(12)).filter(pl.col("place") != "whole")
    weeks = pl.concat(scored(rows, simulated, place) for rows in [nowcast(triangle)] for place in places)
    assert weeks.height == 16 * 9
    assert weeks["estimate"].sum() == pytest.approx(weeks["truth"].sum(), rel=0.08)
    assert weeks["holds"].mean() > 0.9


def test_where_nothing_can_be_said_there_is_a_reason():
    short = nowcast(Simulated(years=0.1).triangle())
    assert short.select("estimate", "reason").unique().rows() == [(None, TOO_SHORT)]
    early = Simulated(share=complete).triangle().with_columns(data_as_of=TODAY - timedelta(days=7))
    assert nowcast(early).select("period_end", "estimate", "reason").rows() == [(date(2025, 4, 19), None, NOT_ENDED)]
    barely_begun = curve_table().with_columns(pl.col(pl.Float64) * 100)
    unbounded = nowcast(Simulated(years=0.06).triangle(), barely_begun)
    assert unbounded.select("estimate", "upper_95", "reason").unique().rows() == [(None, None, UNBOUNDED)]


@pytest.mark.parametrize("deaths", [0.0, None])
def test_a_place_without_deaths_stops_no_other(deaths):
    simulated = Simulated({"one": 1_000, "empty": 1_000})
    triangle = simulated.triangle(thursdays(3)).filter(pl.col("place") != "whole")
    rows = nowcast(triangle.with_columns(deaths=pl.when(place="empty").then(deaths).otherwise("deaths")))
    assert set(rows.drop_nulls("estimate")["place"]) == {"one"}


def test_cells_add_up_and_the_slow_ones_get_more():
    sizes = {"0-14": 8, "15-64": 4_000, "65+": 16_000}
    simulated = Simulated(sizes, share=lambda age, release, delay: usual_share(delay) ** (1 if age == "65+" else 1.5))
    by_age = simulated.triangle(thursdays(8)).filter(pl.col("place") != "whole")
    triangle = by_age.with_columns(
        age_group="place", place=pl.lit("whole"), deaths=pl.when(~pl.col("deaths").is_between(1, 9)).then("deaths")
    )
    totals = nowcast(triangle)
    cells = share_out(*frames(triangle), totals, None, NowcastSettings())
    sums = cells.group_by("period_end").agg(pl.sum("estimate")).sort("period_end")
    assert sums["estimate"].to_numpy() == pytest.approx(totals["estimate"].to_numpy(), abs=0.01)
    slow_cell = scored(cells.with_columns(place="age_group"), simulated, "15-64", newest=3)
    assert slow_cell["error"].abs().max() < 0.08
    assert slow_cell["holds"].all()


@pytest.mark.parametrize("weeks_back", [1, 2, 4])
@pytest.mark.parametrize("releases", [thursdays(4), thursdays(2, every=30)], ids=["weekly", "gap"])
def test_a_heat_wave_does_not_lift_the_weeks_around_it(releases, weeks_back):
    simulated = Simulated(
        {"whole": 11_000},
        wave=lambda back: 0.4 * (back == 7 * weeks_back),
        share=lambda place, release, delay: 1 - 0.02 * np.exp(-np.maximum(delay, 0) / 40),
    )
    weeks = scored(nowcast(simulated.triangle(releases)), simulated, newest=7)
    assert weeks.height == 7
    assert weeks["error"].abs().max() < 0.01


@pytest.mark.parametrize("years", [0.6, 0.9, 1.3])
def test_a_short_series_that_ends_in_summer_is_not_taken_for_incomplete(years):
    def summer(back):
        return 0.04 * (1 - np.cos(2 * np.pi * back / 365))

    end = date(2025, 8, 2)
    simulated = Simulated({"whole": 2_000}, last_end=end, years=years, wave=summer, share=complete)
    assert nowcast(simulated.triangle([end + timedelta(days=5)])).is_empty()
