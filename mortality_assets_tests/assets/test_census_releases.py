"""The same deaths, before and after the estimates from the census of 2020 are known."""

from datetime import date

import polars as pl
import pytest

from mortality_assets.assets.causes import cause_excess
from mortality_assets.assets.life_tables import life_expectancy_change
from mortality_assets.engine import build
from mortality_assets.home import Home
from mortality_assets.store.query import query
from mortality_assets_tests.support import fill

GLEI, LAST_WEEKLY, LATE = date(2021, 7, 27), date(2023, 6, 28), date(2025, 9, 25)
FILES = (
    *("us/causes/65mz-jvh5_2021-07-27.csv", "us/history", "us/population", "us/weekly/2023-06-28.csv"),
    *("today/census/nc-est2021-agesex-res.csv", "recent/nc-est2024-agesex-res.csv"),
    "today/releases/r8kw-7aab_2025-09-25.csv.gz",
)


@pytest.fixture(scope="module")
def both_bases(data, once):
    def make(folder):
        build(fill(Home(folder), *(data / name for name in FILES)), only=[cause_excess, life_expectancy_change])

    return Home(once("both_bases", make))


def test_gleis_excess_does_not_move_with_the_census(both_bases):
    totals = [
        query(both_bases, f"SELECT sum(excess) FROM cause_totals('{release}') WHERE cause = 'all'").item()
        for release in (GLEI, LAST_WEEKLY, LATE)
    ]
    assert totals[1:] == pytest.approx([totals[0]] * 2, rel=1e-4)


@pytest.mark.parametrize("release", [LAST_WEEKLY, LATE])
def test_life_expectancy_is_near_that_of_nchs(both_bases, data, release):
    official = pl.read_csv(data / "today/reference/nchs_annual.csv").filter(pl.col("year").is_between(2020, 2022))
    ours = query(both_bases, "FROM life_expectancy_change").filter(release_date=release, sex="both", part_year=False)
    assert dict(ours.select("year", "e0_after").rows()) == pytest.approx(
        dict(official.select("year", "e0_all").rows()), abs=0.2
    )
