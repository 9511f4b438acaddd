import polars as pl
import pytest

from mortality_assets.errors import InputError
from mortality_assets.methods.life import countries
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets_tests.world_files import UN_2019, UN_2024, parse, un_life_tables, un_population

PERIODS = {"2010-2015": 0.05, "2015-2020": 0.02, "2020-2025": 0.01}


@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize("layout", [UN_2019, UN_2024])
def test_population_is_the_medium_variant_of_countries_in_persons(tmp_path, layout, width):
    frame = parse(tmp_path, un_population(layout, width)).frame
    assert frame["place_id"].unique().to_list() == ["PER"]
    assert frame.filter(sex="male")["population"].to_list() == [1000, 4000, *[10_000] * 8, 15_000 + 1000 * width]
    assert frame.filter(sex="female", age=5)["population"].item() == 20_000


def test_a_population_file_by_single_ages_comes_first(tmp_path):
    five, single = (parse(tmp_path, un_population(width=width)) for width in (5, 1))
    assert five.part != single.part
    chosen = countries.population([five.frame, single.frame], LifeTableSettings())
    assert chosen.filter(sex="male", age=85)["population"].item() == 16_000


def test_the_year_lies_between_two_periods(tmp_path):
    frame = parse(tmp_path, un_life_tables(PERIODS)).frame
    for year, rate in ((2020, 0.015), (2021, 0.013), (2015, 0.035)):
        table = countries.life_tables([frame], LifeTableSettings(year=year))
        assert table["mx"].to_list() == pytest.approx([rate] * 22, rel=1e-5)
        assert set(table["life_table_route"]) == {"un"}


def test_yearly_tables_that_hold_pandemic_deaths_are_not_used(tmp_path):
    yearly = parse(tmp_path, un_life_tables({"2018": 0.03, "2019": 0.025, "2020": 0.09}, UN_2024)).frame
    alone = countries.life_tables([yearly], LifeTableSettings())
    assert alone.select(pl.col("mx").round(6), "life_table_route").unique().rows() == [(0.025, "un_nearest")]
    both = countries.life_tables([yearly, parse(tmp_path, un_life_tables(PERIODS)).frame], LifeTableSettings())
    assert both.select(pl.col("mx").round(6), "life_table_route").unique().rows() == [(0.015, "un")]
    assert countries.life_tables([yearly.filter(first_year=2020)], LifeTableSettings()).is_empty()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (un_population()[:20], "PER, 2020 lacks the age group after 90"),
        (un_population()[:5] + un_population()[6:], "lacks the age group after 15"),
        (un_population()[:1] + un_population()[2:], "no row for female that starts at age 0"),
        (un_population()[:1] + un_population()[22:], "no row of the medium variant"),
        (un_life_tables(PERIODS)[:30], "no row for female that starts at age 35"),
        ([line.replace("2015-2020", "2020-2015") for line in un_life_tables(PERIODS)], "line 68, column 'Time'"),
        (un_life_tables({"2019": -0.01}), "is not a life expectancy"),
    ],
)
def test_refusals(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        parse(tmp_path, lines)


def test_a_population_on_1_january_is_refused(tmp_path):
    with pytest.raises(InputError, match="1 July"):
        parse(tmp_path, un_population(UN_2024), "WPP2024_Population1JanuaryByAge5GroupSex_Medium.csv")
