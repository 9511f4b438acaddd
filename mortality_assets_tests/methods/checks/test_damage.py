"""Each kind of damage is found, and each kind of real event passes, in simulated counts."""

import tomllib
from datetime import date

import numpy as np
import polars as pl
import pytest

from mortality_assets.methods.checks import reference, sums
from mortality_assets.methods.checks.damage import between_releases, within_release
from mortality_assets.methods.checks.findings import sentences
from mortality_assets.settings import Settings
from mortality_assets.settings.checks import CheckSettings
from mortality_assets.vocabulary.periods import as_months
from mortality_assets_tests.methods.checks.made_up import (
    by_place,
    by_sex_and_age,
    noisy,
    places,
    scaled,
    series,
    week,
    with_parent,
)

OLD_MEN = {"sex": "male", "age_group": "85+"}


def alone(counts):
    return within_release(counts, places(counts))


def compared(earlier, later, dataset="made up"):
    return between_releases(earlier, places(earlier), later, places(later, dataset))


def errors(findings):
    return [finding.subject for finding in findings if finding.damage]


@pytest.mark.parametrize("factor", [10, 3, 1 / 3, 0.1, 0])
@pytest.mark.parametrize("number", [0, 30, 68, 69])
def test_a_damaged_cell_is_named_and_no_other_at_any_lag(factor, number):
    found = alone(scaled(by_sex_and_age(), factor, number, **OLD_MEN))
    assert errors(found) == [f"A, male, 85+, {week(number)}"]


@pytest.mark.parametrize("make", [by_sex_and_age, by_place])
@pytest.mark.parametrize("factor", [10, 2, 0.1])
def test_a_whole_period_is_found_though_its_totals_agree(make, factor):
    assert errors(alone(make())) == []
    assert {subject[-10:] for subject in errors(alone(scaled(make(), factor, 30)))} == {str(week(30))}


def test_a_small_place_is_found_by_its_parents_total_even_beside_a_hidden_count():
    counts = scaled(by_place(), None, 20, place="P1")
    assert alone(counts) == []
    assert errors(alone(scaled(counts, 0.5, 69, place="P1"))) == [f"whole, {week(69)}, gap to the total"]
    assert errors(alone(scaled(counts, 0.5, 20, place="P9"))) == [f"whole, {week(20)}, gap to the total"]


def test_a_total_that_always_holds_more_than_its_parts_passes():
    assert alone(scaled(by_place(), 1.03, *range(70), place="whole")) == []


def test_cells_are_set_against_the_files_own_total():
    counts = by_sex_and_age()
    totals = counts.group_by("cause", "place", "period_end").agg(pl.sum("deaths"))
    assert sums.cells_off_totals(counts, totals) == []
    assert len(sums.cells_off_totals(scaled(counts, 1.5, 30, sex="male", age_group="<45"), totals)) == 1


def test_covid_deaths_cannot_exceed_all_deaths():
    counts = pl.concat([series([5, 5, 5]), series([5, 6, None], cause="covid")])
    assert errors(alone(counts)) == [f"A, covid, {week(1)}"]


@pytest.mark.parametrize(
    "shape",
    [
        pytest.param([1.1, 1.6, 3.1, 6.4, 7.4, 5.6, 3.8, 2.6, 1.7, 1.3], id="a city's first wave"),
        pytest.param([2.2], id="an earthquake"),
        pytest.param([1.5, 3.9, 1.3], id="a short wave"),
        pytest.param([0.1, 1.6, 1.4], id="a closed registry"),
    ],
)
def test_a_real_event_is_no_error(shape):
    values = noisy(1000)
    values[30 : 30 + len(shape)] *= shape
    assert errors(alone(series(values))) == []


def test_a_war_that_strikes_several_cells_is_only_a_warning():
    counts = scaled(scaled(by_sex_and_age(), 8, 30, sex="male", age_group="<45"), 3, 30, sex="female", age_group="<45")
    assert [finding.damage for finding in alone(counts)] == [False]


def test_a_place_may_stall_withdraw_its_reports_and_clear_its_backlog():
    def release(weeks, *stalled):
        return with_parent(scaled(by_place(weeks).filter(pl.col("place") != "whole"), 0.02, *stalled, place="P7"))

    releases = [release(70), release(71, *range(55, 62), *range(63, 71)), release(72)]
    assert [finding for counts in releases for finding in alone(counts)] == []
    assert compared(*releases[:2]) + compared(*releases[1:]) == []


@pytest.mark.parametrize("values", [[3], [0, 0], [4, None, 0, 9, 1], [None, None], noisy(0.5, 400), noisy(6, 400)])
def test_tiny_counts_and_short_series_pass(values):
    assert alone(series(values)) + compared(series(values), series([*values, 2])) == []


def test_a_large_cell_that_is_hidden_disturbs_nothing():
    assert alone(scaled(by_sex_and_age(), None, 30, age_group="65-84")) == []


def test_a_run_of_damaged_periods_is_noticed():
    assert len(alone(scaled(series(noisy(500)), 10, *range(10, 20)))) == 2


@pytest.mark.parametrize(("factor", "number"), [(2, 30), (0.4, 30), (0.1, 68), (5, 70), (3, 69), (0.1, 70)])
def test_the_previous_release_shows_what_neighbours_cannot(factor, number):
    earlier, later = by_sex_and_age(70, 10), by_sex_and_age(71, 10)
    assert compared(earlier, later) == []
    found = errors(compared(earlier, scaled(later, factor, number)))
    assert any(str(week(number)) in subject for subject in found)


@pytest.mark.parametrize("factor", [10, 0.1])
@pytest.mark.parametrize("number", [30, 68, 69])
def test_the_release_that_mends_a_count_is_not_blamed(factor, number):
    assert errors(compared(scaled(by_sex_and_age(70), factor, number), by_sex_and_age(71))) == []


@pytest.mark.parametrize(
    "lost",
    [pl.col("period_end") < week(9), pl.col("period_end") == week(30), pl.col("sex") == "male"],
    ids=["the first weeks", "one week", "one sex"],
)
def test_rows_that_are_gone_are_named_unless_the_dataset_is_another(lost):
    earlier, later = by_sex_and_age(70), by_sex_and_age(71).filter(~lost)
    (subject,) = errors(compared(earlier, later))
    assert subject.startswith("A, gone from")
    assert compared(earlier, later, dataset="another") == []


def test_a_place_that_is_gone_is_named_and_new_age_groups_are_no_loss():
    both = pl.concat([series(noisy(50)), series(noisy(50), "B")])
    assert errors(compared(both, series(noisy(50)))) == [f"B, gone from {week(0)} to {week(69)}"]
    assert compared(by_sex_and_age(), by_sex_and_age().with_columns(pl.col("age_group").replace("<45", "0-44"))) == []


@pytest.mark.parametrize(("mean", "seed"), [(200, 1), (260, 0), (20, 0)])
def test_other_data_under_the_same_name_is_one_finding(mean, seed):
    (subject,) = errors(compared(series(noisy(200)), series(noisy(mean, 70, seed))))
    assert "restated" in subject


def test_the_line_in_the_message_accepts_that_count_and_no_later_damage():
    shock = scaled(series(noisy(500), 'Côte "Nord"'), 4, 30)
    (message,) = sentences(alone(shock), CheckSettings())
    settings = Settings(tomllib.loads("[checks]\n" + message.split("`")[1]))[CheckSettings]
    assert sentences(alone(shock), settings) == []
    assert sentences(alone(scaled(shock, 1.02, 30)), settings) == []
    assert len(sentences(alone(scaled(shock, 3, 30)), settings)) == 1
    assert len(sentences(alone(scaled(shock, 4, 50)), settings)) == 1


def test_months_are_compared_by_the_day_and_only_a_final_last_month_must_be_whole():
    months = pl.DataFrame({"month": pl.date_range(date(2018, 1, 1), date(2019, 12, 1), "1mo", eager=True)})
    history = as_months(months).with_columns(place=pl.lit("A"), sex=pl.lit("all"), age_group=pl.lit("all"))
    cut = history.with_columns(deaths=pl.col("days") * pl.when(period_end=date(2019, 12, 31)).then(10).otherwise(100.0))
    assert errors(reference.in_history(cut)) == ["A, 2019-12-31"]
    assert reference.in_history(cut.with_columns(provisional=True)) == []


@pytest.mark.parametrize("years", [[2019], [2017, 2018, 2019], range(2010, 2020)])
@pytest.mark.parametrize("factor", [3, 0.1])
def test_a_population_is_set_against_other_years_or_else_other_ages(years, factor):
    rows = [("A", "male", f"{age}-{age}", year, 5e4 - 400 * age) for year in years for age in range(90)]
    people = pl.DataFrame(rows, schema=["place", "sex", "age_group", "year", "population"], orient="row")
    assert reference.in_population(people) == []
    damaged = pl.col("population") * pl.when(year=2019, age_group="42-42").then(factor).otherwise(1)
    assert errors(reference.in_population(people.with_columns(damaged))) == ["A, male, 42-42, population of 2019"]


def test_a_copy_may_start_a_few_weeks_later_years_ago_and_a_parent_may_come_alone():
    earlier, later = by_place(200), by_place(201)
    assert compared(earlier, later.filter(pl.col("period_end") >= week(4))) == []
    assert len(compared(earlier, later.filter(pl.col("period_end") >= week(9)))) == 13
    assert compared(earlier, later.filter(place="whole")) == []
    assert len(compared(earlier, later.filter(pl.col("place") != "P3"))) == 1


def test_weeks_that_are_cut_at_the_months_end_time_and_again_are_only_warnings():
    assert (week(13).day, week(35).day, week(39).day) == (8, 9, 6)
    counts = series(noisy(2000))
    assert len(errors(alone(scaled(counts, 0.2, 13, 35, 39)))) == 3
    assert [finding.damage for finding in alone(scaled(counts, 0.2, 17, 39))] == [False, False]


def test_a_later_start_is_only_a_warning_while_ten_years_remain():
    whole = series([100] * 700)
    assert [finding.damage for finding in compared(whole, whole[100:])] == [False]
    assert [finding.damage for finding in compared(whole, whole[300:])] == [True]


def test_an_erratic_series_is_judged_by_its_own_habit():
    erratic = series(np.round(1000 * np.random.default_rng(0).lognormal(0, 0.35, 300)))
    assert errors(alone(erratic)) == []
    assert errors(alone(scaled(erratic, 30, 100))) == [f"A, {week(100)}"]
