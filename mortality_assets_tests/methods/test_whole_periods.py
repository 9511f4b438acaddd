from datetime import date, timedelta

import polars as pl
import pytest

from mortality_assets.methods.whole_periods import list_counts, list_triangle, table_counts, yearly_population

MONDAY = date(2021, 1, 4)


def day(n):
    return MONDAY + timedelta(days=n)


def cells(days=1, **columns):
    labels = {"place": pl.lit("A"), "sex": pl.lit("all"), "age_group": pl.lit("all")}
    return pl.DataFrame(columns).with_columns(**labels, days=pl.lit(days, pl.Int32))


def deaths(*pairs):
    """A list from the days of death and of report."""
    died, reported = ([day(n) for n in column] for column in zip(*pairs, strict=True))
    return cells(period_end=died, date_reported=reported, deaths=[1.0] * len(died))


def series(counts):
    return [((end - MONDAY).days, count) for end, count in counts.select("period_end", "deaths").rows()]


def test_a_week_that_lacks_a_day_is_left_out():
    days = [day(n) for n in range(-2, 25) if n != 10]
    assert series(table_counts(cells(period_end=days, deaths=[2.0] * len(days)), day(30))) == [(6, 14), (20, 14)]


def test_a_month_still_running_is_left_out():
    table = cells(31, period_end=[date(2020, 12, 31), date(2021, 1, 31)], deaths=[9.0, 2.0])
    assert table_counts(table, date(2021, 1, 10))["deaths"].to_list() == [9]


def test_a_live_list_has_zeros_up_to_its_date():
    counts = list_counts(deaths((0, 5), (1, 9), (18, 30)), day(30))
    assert series(counts) == [(6, 2), (13, 0), (20, 1), (27, 0)]


def test_a_list_that_was_cut_ends_at_its_last_whole_week():
    counts = list_counts(deaths(*((n, n + 3) for n in range(-3, 17))), day(200))
    assert series(counts) == [(6, 7), (13, 7)]


def test_a_list_by_month_has_every_month():
    months = cells(31, period_end=[date(2020, 12, 31), date(2021, 3, 31)], deaths=[1.0, 2.0])
    counts = list_counts(months.with_columns(date_reported=date(2021, 4, 2)), date(2021, 4, 2))
    assert counts.select("days", "deaths").rows() == [(31, 1), (31, 0), (28, 0), (31, 2)]


def test_a_list_gives_what_was_known_each_week():
    triangle = list_triangle(deaths((0, 2), (1, 9), (2, 15), (8, 16), (15, 22)), day(22))
    known = {(as_of - MONDAY).days: series(rows) for (as_of,), rows in triangle.group_by("data_as_of")}
    assert known == {8: [(6, 1)], 15: [(6, 3), (13, 0)], 22: [(6, 3), (13, 1), (20, 1)]}


def test_exposure_gives_the_mean_population_of_part_of_a_year():
    table = cells(7, period_end=[date(2021, 1, 3), day(6), day(13)], exposure=[70.0, 140.0, None])
    people = yearly_population(table)
    assert people["year"].to_list() == [2020, 2021]
    assert people["population"].to_list() == pytest.approx([3652.5, 7305])
