"""A file that contradicts its own totals is refused at import, but one that is already stored stays readable."""

import gzip
from dataclasses import replace
from datetime import date

import pytest

from mortality_assets.engine.importing import import_paths
from mortality_assets.engine.shelf import Shelf
from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.registry import recognise
from mortality_assets.sources.wonder.totals import check_totals
from mortality_assets.store.raw import RawStore, sha256
from mortality_assets.vocabulary.ages import TEN_YEAR_STARTS
from mortality_assets.vocabulary.states import NATION, STATE_BY_FIPS
from mortality_assets_tests.sources.beyond_sample import by_week_and_state
from mortality_assets_tests.sources.saving import Table, document_of, parse
from mortality_assets_tests.sources.wonder.test_history import export

SEXES = {"0": 200, "1": 100, "2": 100}


def census():
    rows = [[sex, age, n * (101 if age == 999 else 1)] for sex, n in SEXES.items() for age in (*range(101), 999)]
    return Table(["SEX", "AGE", "POPESTIMATE2021"], rows, [])


def census_by_state():
    rows = [[code, sex, 999, n * (1 if code else 51)] for code in (0, *STATE_BY_FIPS) for sex, n in SEXES.items()]
    return Table(["STATE", "SEX", "AGE", "POPEST2021_CIV"], rows, [])


def by_cause():
    header = ["Year", "Month", "All Cause", "Natural Cause", "Diseases of heart", "Malignant neoplasms"]
    return Table(header, [[2019, 1, 1000, 900, 250, 200]], [])


def population():
    rows = [["XA", 2020, sex, age, 500] for sex in ("female", "male") for age in TEN_YEAR_STARTS]
    return Table(["place_id", "year", "sex", "age", "population"], [*rows, ["XA", 2020, "", "", 11000]], [])


def covid_by_age():
    ages = ["Under 1", "1-4", *(f"{age}-{age + 9}" for age in range(5, 85, 10)), "85+"]
    rows = [[NATION, sex, age, 1100 if age == "All Ages" else 100] for sex in "FM" for age in (*ages, "All Ages")]
    return Table(["State", "Sex", "Age Group", "COVID-19 Deaths"], rows, [])


CONTRADICTIONS = [
    (export(), 3, "Deaths", "100", "line 46.*sum to 530, but their Total row says 440"),
    (by_week_and_state(), 60, "Deaths", "10", "rows for 2021/04 sum to 5,010, but their Total row says 5,100"),
    (census(), 7, "POPESTIMATE2021", 2000, "men and women of age 7 in 2021 sum to 200, but the file's total is 2,000"),
    (census_by_state(), 3, "POPEST2021_CIV", 2000, "state 1 in 2021 sum to 200"),
    (by_cause(), 0, "Malignant neoplasms", 800, "less than the sum of the row's natural causes"),
    (population(), 2, "population", 5000, "line 24.*do not add up"),
    (covid_by_age(), 9, "COVID-19 Deaths", 10, "sum to 1,010, but the file's total is 1,100"),
]


@pytest.mark.parametrize(("table", "row", "column", "value", "message"), CONTRADICTIONS)
def test_a_contradiction_is_refused_unless_it_is_already_stored(home, tmp_path, table, row, column, value, message):
    assert parse(tmp_path, table.text()).frame.height
    damaged = table.with_cell(row, column, value).text()
    with pytest.raises(InputError, match=message):
        parse(tmp_path, damaged)
    (path := tmp_path / "damaged.csv").write_text(damaged)
    assert [item.outcome for item in import_paths(home, [path], as_of=date(2021, 2, 7))] == ["refused"]

    # As a version without the check left it.
    (document,) = decode(path)
    source, store = recognise(document), RawStore(home)
    parsed = source.parse(document)
    store.keep(path, sha256(path))
    key = (source.name, parsed.as_of, parsed.part)
    record = store.record(key, serial=1, digest=sha256(path), member="", origin=str(path), simulated=False)
    assert Shelf(home).read(record).frame.equals(parsed.frame)


def test_a_total_may_hold_up_to_nine_deaths_for_each_hidden_cell(tmp_path):
    def hiding(deaths):
        table = by_week_and_state().with_cell(0, "Deaths", "Suppressed").with_cell(51, "Deaths", 5000 + deaths)
        return replace(table, rows=table.rows[:-1]).text()

    week = parse(tmp_path, hiding(9)).frame.filter(week_end=date(2021, 1, 23))
    deaths = dict(week.select("state", "deaths").rows())
    assert (deaths["Alabama"], deaths["Alaska"], deaths[NATION]) == (None, 100, 5009)
    with pytest.raises(InputError, match="sum to 5,000, but their Total row says 5,010"):
        parse(tmp_path, hiding(10))


def test_a_total_may_hold_rows_of_unstated_age_that_are_too_small_to_show(tmp_path):
    assert parse(tmp_path, export().with_cell(-1, "Deaths", 440 + 4 * 9).text()).frame["deaths"].sum() == 440
    with pytest.raises(InputError, match="Total row"):
        parse(tmp_path, export().with_cell(-1, "Deaths", 441 + 4 * 9).text())


def test_a_real_reply_of_the_api_is_checked_against_its_totals(data, tmp_path):
    text = gzip.decompress((data / "today/wonder_api/D176_mmwryear_age-resp.xml.gz").read_bytes()).decode()
    check_totals(document_of(tmp_path, text))
    with pytest.raises(InputError, match="Total row says 3,081,712"):
        check_totals(document_of(tmp_path, text.replace('v="20,093"', 'v="200,930"')))
