from datetime import date

import pytest

from mortality_assets.errors import InputError
from mortality_assets.methods.life import jhu
from mortality_assets_tests.world_files import JHU_PLACES, jhu_global, jhu_us, parse

WORLD = {
    "Hubei,China": [1, 2, 4],
    "Beijing,China": [0, 0, 3],
    "Hong Kong,China": [0, 5, 5],
    ",France": [0, 7, 9],
    "Reunion,France": [0, 0, 1],
    ",Diamond Princess": [2, 2, 2],
    ",Atlantis": [0, 0, 8],
}
COUNTIES = [("New York", [0, 1, 6]), ("New York", [0, 2, -1]), ("Puerto Rico", [0, 0, 2])]


@pytest.fixture
def read(tmp_path):
    lookup = parse(tmp_path, JHU_PLACES).frame
    return lambda day, *files: jhu.through([parse(tmp_path, lines).frame for lines in files], lookup, day)


def deaths(found):
    return {place: count for series in found for place, count in series.totals(2020)["place_id", "deaths"].rows()}


def test_provinces_are_summed_and_territories_are_not(read):
    found = read(date(2020, 3, 3), jhu_global(WORLD))
    assert deaths(found) == {"CHN": 7, "CN17": 4, "CN01": 3, "HKG": 5, "FRA": 9, "REU": 1}
    assert found[0].unknown == ["Atlantis"]
    assert dict(found[0].places["place_id", "parent_id"].drop_nulls().rows()) == {"CN01": "CHN", "CN17": "CHN"}


def test_counties_are_summed_and_the_nation_is_counted_once(read):
    assert deaths(read(date(2020, 3, 3), jhu_us(COUNTIES))) == {"US36": 5, "PRI": 2, "USA": 7}
    found = read(date(2020, 3, 3), jhu_us(COUNTIES), jhu_global({",US": [0, 3, 8]}))
    assert deaths(found) == {"US36": 5, "PRI": 2, "USA": 8}


def test_nothing_after_the_day_is_read(read):
    (series,) = read(date(2020, 3, 2), jhu_global(WORLD))
    totals = series.totals(2020)
    assert totals.filter(place_id="CN01")["deaths", "first_seen"].row(0) == (0, None)
    assert totals.filter(place_id="FRA")["deaths", "first_seen"].row(0) == (7, date(2020, 3, 2))
    assert series.unknown == []
    assert read(date(2020, 2, 29), jhu_global(WORLD)) == []


def test_a_longer_download_changes_no_day_that_the_first_covers(read):
    files = jhu_global({",France": [0, 1, 2, 30]}), jhu_global({",France": [0, 7, 9]})
    assert [deaths(read(date(2020, 3, day), *files))["FRA"] for day in (2, 3, 4, 20)] == [7, 9, 30, 30]


def test_deaths_are_split_by_calendar_year(read):
    (series,) = read(date(2021, 1, 2), jhu_global({",France": [5, 8, 20, 21]}, date(2020, 12, 30)))
    assert [series.totals(year)["year_deaths"].item() for year in (2020, 2021)] == [8, 13]


def test_headers_that_a_spreadsheet_rewrote_give_the_same_days(tmp_path):
    header, *rows = jhu_global(WORLD)
    for days in ("01/03/2020,02/03/2020,03/03/2020", "2020-03-01,2020-03-02,2020-03-03"):
        rewritten = header.replace("3/1/20,3/2/20,3/3/20", days)
        assert parse(tmp_path, [rewritten, *rows]).frame.equals(parse(tmp_path, [header, *rows]).frame)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (jhu_global({"Hubei,China": [444, 444]}, date(2020, 1, 22)), "series of cases"),
        ([line.replace(",Population", "").replace(",US,9", ",US") for line in jhu_us(COUNTIES)], "series of cases"),
        (jhu_us(COUNTIES)[:-1], "no rows for Wyoming"),
        (jhu_global({",France": [0, "", 3]}), "line 2, column '3/2/20': a blank cell"),
        (jhu_global({",France": [0, -2, 3]}), "France has -2 deaths by 2020-03-02"),
        ([line.replace("3/3/20", "3/14/20") for line in jhu_global(WORLD)], "column '3/14/20'.*one for each day"),
        ([*jhu_global(WORLD), ",France,0,0,0,7,10"], "conflicting duplicate"),
    ],
)
def test_refusals(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        parse(tmp_path, lines)
