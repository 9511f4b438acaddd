from datetime import date

import polars as pl
import pytest

from mortality_assets.errors import InputError
from mortality_assets.methods.life.by_age import fill_suppressed
from mortality_assets_tests.world_files import covid_by_age, parse

NATION = {"United States": [8000, 0, 0, 0, 0, 0, 100, 300, 600, 1000, 2000, 4000]}
STATE = [78, 0, 0, 0, 0, 0, None, None, 10, 10, 20, 30]


def filled(tmp_path, place, **areas):
    areas = {name.replace("_", " "): counts for name, counts in areas.items()}
    cells = fill_suppressed(parse(tmp_path, covid_by_age(NATION | areas)).frame)
    return cells.filter(place_id=place, sex="male").sort("age")


def test_only_the_cumulative_ten_year_rows_are_read(tmp_path):
    months = covid_by_age({"United States": [11, *[1] * 11]}, "03/10/2021,02/01/2021,02/28/2021,By Month")[1:]
    parsed = parse(tmp_path, covid_by_age(NATION) + months)
    assert parsed.frame.drop_nulls("age")["deaths"].sum() == 16_000


@pytest.mark.parametrize("stamp", ["03/10/2021,01/01/2020,03/06/2021", "10/03/2021,01/01/2020,06/03/2021"])
def test_the_last_week_tells_the_release_day_from_its_month(tmp_path, stamp):
    assert parse(tmp_path, covid_by_age(NATION, f"{stamp},By Total")).as_of == date(2021, 3, 10)


def test_what_the_total_leaves_is_shared_as_the_nations_deaths_are(tmp_path):
    cells = filled(tmp_path, "US50", Vermont=STATE)
    assert cells["deaths"].to_list() == STATE[1:]
    assert cells["filled"].to_list() == pytest.approx([0, 0, 0, 0, 0, 2, 6, 10, 10, 20, 30])


def test_a_filled_count_stays_within_1_and_9(tmp_path):
    assert filled(tmp_path, "US50", Vermont=[86, *STATE[1:]])["imputed"][5:7].to_list() == pytest.approx([7, 9])
    assert filled(tmp_path, "US50", Vermont=[72, *STATE[1:]])["imputed"][5:7].to_list() == pytest.approx([1, 1])


def test_new_york_city_joins_its_state(tmp_path):
    cells = filled(tmp_path, "US36", New_York=STATE, New_York_City=[110, *[10] * 11])
    assert cells.filter(age=45)["deaths", "filled", "imputed"].row(0) == pytest.approx((None, 16, 6))
    assert cells["filled"].sum() == pytest.approx(188)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (covid_by_age({"Vermont": STATE}), "no rows by sex and age for the United States"),
        (covid_by_age({"United States": STATE}), "a blank cell is not allowed for the nation"),
        (covid_by_age(NATION | {"New York": STATE}), "only one of New York and New York City"),
        (covid_by_age(NATION | {"Vermont": STATE})[:60], "Vermont has no row for male that starts at age 45"),
        (covid_by_age(NATION | {"Vermont": [60, *STATE[1:]]}), "sum to 70, but the file's total is 60"),
        (covid_by_age(NATION | {"Narnia": STATE}), "line 41, column 'State'"),
    ],
)
def test_refusals(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        parse(tmp_path, lines)


@pytest.mark.parametrize(("day", "with_totals"), [("2020-05-13", 45), ("2020-12-02", 53), ("2021-02-03", 53)])
def test_real_layouts_fill_up_to_cdcs_own_totals(data, tmp_path, day, with_totals):
    text = (data / "forms" / "covid_by_age" / f"9bhg-hcku_{day}.csv").read_text(encoding="utf-8-sig")
    parsed = parse(tmp_path, text.splitlines())
    assert parsed.as_of == date.fromisoformat(day)
    totals = parsed.frame.filter(pl.col("age").is_null(), pl.col("deaths").is_not_null().all().over("place_id", "age"))
    sums = fill_suppressed(parsed.frame).group_by("place_id").agg(pl.sum("filled"))
    both = totals.group_by("place_id").agg(pl.sum("deaths")).join(sums, on="place_id")
    assert (sums.height, both.height) == (53, with_totals)
    # A total includes the few deaths of unknown age.
    assert both["filled"].to_list() == pytest.approx(both["deaths"].to_list(), rel=2e-4)
