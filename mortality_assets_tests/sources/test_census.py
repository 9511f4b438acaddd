from dataclasses import replace
from datetime import date

import pytest

from mortality_assets.errors import InputError
from mortality_assets.sources.census import CENSUS_POPULATION
from mortality_assets_tests.sources.saving import Table, document_of, parse


@pytest.fixture(scope="module")
def vintage(sample):
    return Table.read(next((sample / "population").glob("*nc-est2019*")))


def test_a_vintage_is_read_as_it_was_simulated(tmp_path, vintage, simulation):
    parsed = parse(tmp_path, vintage.text())
    assert (parsed.as_of, parsed.part) == (date(2020, 7, 1), "vintage 2019")
    for sex, people in zip(("female", "male"), simulation.population_by_age(2019), strict=True):
        assert parsed.frame.filter(year=2019, sex=sex)["population"].to_list() == list(people)


def test_the_intercensal_file_gives_july_and_no_totals(tmp_path):
    rows = [
        [month, 2000, age, 3 * n, n, 2 * n]
        for month, size in ((4, 10), (7, 11))
        for age, n in [(999, 86 * size), *((age, size) for age in range(86))]
    ]
    parsed = parse(tmp_path, Table(["MONTH", "YEAR", "AGE", "TOT_POP", "TOT_MALE", "TOT_FEMALE"], rows, []).text())
    assert (parsed.as_of, parsed.frame.height) == (None, 2 * 86)
    assert set(parsed.frame.select("sex", "population").rows()) == {("male", 11), ("female", 22)}


def test_a_vintage_without_its_last_year_does_not_pass_for_an_older_one(tmp_path, vintage):
    document = document_of(tmp_path, vintage.without("POPESTIMATE2019").text())
    with pytest.raises(InputError, match="no column POPESTIMATE2019"):
        CENSUS_POPULATION.parse(replace(document, name="nc-est2019-agesex-res.csv"))


FAULTS = {
    "no row for female, age 92": lambda t: replace(t, rows=t.rows[:-10]),
    "no row for male, age 0": lambda t: t.where(lambda row: row["SEX"] != "1"),
    "no row for female, age 40": lambda t: t.where(lambda row: row["AGE"] != "40"),
    "the female ages of 2019 sum to": lambda t: t.with_cell(-5, "POPESTIMATE2019", "1"),
    "is negative": lambda t: t.with_cell(-5, "POPESTIMATE2019", "-1"),
    "conflicting duplicate": lambda t: t.with_cell(-5, "AGE", "3"),
    "no rows by sex and age": lambda t: t.where(lambda row: row["SEX"] == "0"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_vintage_is_refused_by_name(tmp_path, vintage, message):
    with pytest.raises(InputError, match=message):
        parse(tmp_path, FAULTS[message](vintage).text())
