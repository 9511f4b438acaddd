"""The gallery on the real files, against the papers' own numbers where their text has them."""

from datetime import date

import polars as pl
import pytest

from mortality_assets.engine import build
from mortality_assets.engine.nodes import tables
from mortality_assets.gallery.compose import PAPERS, compose
from mortality_assets.home import Home
from mortality_assets_tests.support import fill

RELEASE, CAUSES_RELEASE = date(2021, 2, 3), date(2021, 7, 27)
FILES = (
    *("us/weekly/2021-01-27.csv", "us/weekly/2021-02-03.csv", "us/history", "us/population", "us/migration"),
    *("us/causes/65mz-jvh5_2021-07-27.csv", "jhu", "forms/covid_by_age/9bhg-hcku_2021-02-03.csv"),
    *("world/wpp2019_population_2020.csv.gz", "world/wpp2019_life_tables.csv.gz"),
    *("states/sc-est2019-agesex-civ.csv.gz", "states/wonder_state_sex_month_2010_2019.txt.gz"),
)
LEAVITTS_SETTINGS = """
[headline]
completion = "published"

[portfolio]
first_day = 2020-04-01
last_day = 2020-08-31
lives = 145429000
deaths = 197691
covid_deaths = 16666
expected_deaths = 175114
age_weights = {"<15" = 0, "55+" = 0.55}
"""


@pytest.fixture(scope="module")
def shown(data, once):
    def make(folder):
        home = fill(Home(folder), *(data / name for name in FILES))
        home.settings_file.write_text(LEAVITTS_SETTINGS)
        needed = {name for paper in PAPERS for exhibit in paper.exhibits for name in exhibit.needs}
        build(home, only=[tables()[name] for name in sorted(needed)], releases=[RELEASE])
        build(home, only=[tables()["reporting_triangle"]], releases=[date(2021, 1, 27), RELEASE])
        build(home, only=[tables()["cause_excess"]], releases=[CAUSES_RELEASE])

    papers = compose(Home(once("real_gallery", make))).papers
    return {(paper.key, item.exhibit.original): item for paper, items in papers for item in items}


def rows(shown, paper, original):
    return shown[paper, original].table.frame


def test_the_figures_said_to_be_tested_on_real_data_are_those_that_it_gives(shown):
    assert [key for key, item in shown.items() if item.exhibit.real != (item.table is not None)] == []


def test_leavitts_table_5(shown):
    years = rows(shown, "leavitt", "Table 5")
    paper = [1.097, 1.158, 1.091, 1.293, 1.100, 1.252, 1.120, 1.169, 1.278, 1.105]
    # The history's split by sex is an estimate, within 0.4% of the paper's counts.
    assert years["ratio"].to_list() == pytest.approx(paper, rel=0.004)
    assert years["rank"].to_list() == [9, 5, 10, 1, 8, 3, 6, 4, 2, 7]
    assert years.filter(~pl.col("kept"))["year"].to_list() == [2012, 2013]


def test_leavitts_tables_2_and_7(shown):
    covid, other = rows(shown, "leavitt", "Tables 2 and 7").tail(2).iter_rows(named=True)
    assert (covid["to_national"], covid["to_national_weighted"]) == pytest.approx((0.619, 0.628), abs=0.002)
    ours = [other[column] for column in ("portfolio", "national", "national_weighted")]
    assert ours == pytest.approx([0.034, 0.036, 0.049], abs=0.001)


def test_leavitts_figure_10_has_the_slow_first_report_of_january(shown):
    assert rows(shown, "leavitt", "Figure 10").filter(lag=0, week_end=date(2021, 1, 23))["reported"].item() == 3507


def test_the_arima_population_is_near_table_1(shown):
    weeks = rows(shown, "faust", "Table 1, the population").filter(pl.col("week_end") <= date(2021, 1, 2))
    assert weeks["arima"][[0, -1]].to_list() == pytest.approx([329.525873, 331.381182], rel=0.001)


def test_the_papers_lower_boundary_lies_between_our_two(shown):
    weeks = rows(shown, "faust", "Table 1, and the lower boundary in the text")
    last = weeks.filter(week_end=date(2021, 1, 2)).row(0, named=True)
    assert last["calibrated_cumulative_lower_95"] < 282_400 < last["cumulative_lower_95"] < last["cumulative_excess"]


def test_gleis_fitted_values_follow_the_deaths_of_2019(shown):
    months = rows(shown, "glei", "Web Figure 6")
    before = months.filter(pl.col("month").dt.year() == 2019)
    assert before["expected"].to_list() == pytest.approx(before["observed"].to_list(), rel=0.05)
    assert months["month"].max() == date(2021, 4, 1)
