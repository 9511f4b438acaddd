from datetime import date

import polars as pl
import pytest

from mortality_assets.errors import MissingInput
from mortality_assets.methods.life import all_cause, change
from mortality_assets.settings.headline import HeadlineSettings
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets.vocabulary.ages import AGE_GROUPS, group_of_age
from mortality_assets.vocabulary.sexes import SEXES
from mortality_assets.vocabulary.weeks import weeks_between

HEADLINE = HeadlineSettings()
FIRST, LAST = date(2020, 1, 4), date(2021, 1, 16)
GRID = pl.DataFrame({"sex": SEXES}).join(pl.DataFrame({"age_group": AGE_GROUPS}), how="cross")
PEOPLE = GRID.join(pl.DataFrame({"year": [2019, 2020, 2021], "population": 365_250.0}), how="cross")
# An expected rate of 0.01 at every age, and an actual rate of 0.012, half of whose excess is COVID-19.
CELLS = GRID.join(pl.DataFrame({"week_end": weeks_between(FIRST, LAST)}), how="cross").with_columns(
    completion=pl.lit(HEADLINE.completion),
    baseline=pl.lit(HEADLINE.baseline),
    lag=(LAST - pl.col("week_end")).dt.total_days() // 7,
    expected=70.0,
    actual=84.0,
    covid=7.0,
)


def run(cells, headline=HEADLINE, **settings):
    return all_cause.life_tables(cells, PEOPLE, headline, LifeTableSettings(**settings))


def in_week(week, column, value):
    return CELLS.with_columns(pl.when(week_end=week).then(value).otherwise(column).alias(column))


def test_each_year_has_its_own_days_and_a_part_year_is_marked():
    other = CELLS.with_columns(completion=pl.lit("other"), actual=999.0)
    tables, notes = run(pl.concat([CELLS, other]))
    assert tables.filter(scenario="all_cause")["mx"].to_list() == pytest.approx([0.012] * 44)
    assert tables.filter(scenario="expected")["mx"].to_list() == pytest.approx([0.01] * 44)
    both = change.at_birth(tables, LifeTableSettings()).filter(sex="both").sort("year")
    assert both.select("year", *change.PERIOD).rows() == [
        (2020, date(2020, 1, 1), date(2020, 12, 31), False, pytest.approx(19 / 366)),
        (2021, date(2021, 1, 1), LAST, True, 1),
    ]
    assert both["covid"].to_list() == pytest.approx((both["change"] / 2).to_list())
    assert notes == ["The all-cause life table of 2021 rests mostly on weeks that are far from fully reported"]


def test_a_first_week_cut_at_the_new_year_is_not_cut_again():
    tables, notes = run(in_week(FIRST, "actual", 48.0))
    assert tables.filter(scenario="all_cause")["mx"].to_list() == pytest.approx([0.012] * 44)
    assert "2020-01-04 is cut at the new year" in notes[0]


def test_a_hidden_count_is_never_read_as_zero():
    tables, notes = run(in_week(date(2020, 6, 6), "actual", None))
    assert tables.filter(scenario="all_cause")["mx"].to_list() == pytest.approx([0.012] * 44)
    assert tables["part_year"].all()
    assert "hidden count: 1" in notes[0]
    tables, _ = run(in_week(date(2020, 6, 6), "covid", None))
    changes = change.at_birth(tables, LifeTableSettings()).filter(year=2020)
    assert (changes["change"].count(), changes["covid"].count(), changes["other"].count()) == (3, 0, 0)


def test_recent_weeks_can_be_left_out():
    assert run(CELLS, all_cause_min_lag=3)[0]["last_day"].unique().to_list() == [date(2020, 12, 26)]


def test_a_headline_without_rows_is_named():
    with pytest.raises(MissingInput, match="baseline trend_9y"):
        run(CELLS, HeadlineSettings(baseline="trend_9y"))


def census(growth):
    """Single ages for 2019 and 2020, with a tenth fewer people than PEOPLE as published, and 5% fewer on its base."""
    ages = pl.DataFrame({"age": range(86)}).with_columns(age_group=group_of_age(pl.col("age")))
    cells = PEOPLE.filter(pl.col("year") <= 2020).join(ages, on="age_group")
    people = pl.col("population") / pl.len().over("year", "sex", "age_group") * growth ** (pl.col("year") - 2020)
    return cells.with_columns(population=0.9 * people, linked_population=0.95 * people)


def test_actual_deaths_are_over_the_census_population_and_expected_rates_on_its_base():
    tables, notes = all_cause.life_tables(CELLS, PEOPLE, HEADLINE, LifeTableSettings(), census(1.02))
    for scenario, year, rate in [
        ("all_cause", 2020, 0.012 / 0.9),
        ("all_cause", 2021, 0.012 / 0.9 / 1.02),
        ("expected", 2021, 0.01 * 0.95 / 0.9),
    ]:
        adults = tables.filter(pl.col("age") >= 5, scenario=scenario, year=year)
        assert adults["mx"].to_list() == pytest.approx([rate] * 18)
    assert "No Census estimate for 2021" in notes[0]
