"""Direct standardisation."""

import polars as pl
import pytest

from mortality_assets.methods.excess.standardised import STANDARDS, weights
from mortality_assets_tests.populations import people_of


def weights_of(death_ages, people, years=(2020,), sexes=("all",)):
    cells = pl.DataFrame([{"place": "here", "sex": sex, "age_group": age} for age in death_ages for sex in sexes])
    population = people_of([("here", *row) for row in people])
    return weights(cells, pl.DataFrame({"place": "here", "year": years}), population)


def test_the_standards_have_their_published_totals():
    totals = {name: sum(standard.values()) for name, standard in STANDARDS.items()}
    assert totals == {"us2000": 1_000_000, "esp2013": 100_000, "who": 100_035}


def test_ages_are_pooled_into_the_bands_that_deaths_and_population_share():
    people = [("all", "<40", 2020, 500), ("all", "40-64", 2020, 300), ("all", "65+", 2020, 200)]
    found = weights_of(["<15", "15-64", "65+"], people).filter(standard="esp2013")
    # The European standard has 80.5% of its people under 65.
    expected = {"<15": 80_500 / 800, "15-64": 80_500 / 800, "65+": 19_500 / 200}
    assert dict(found.select("age_group", "weight").rows()) == pytest.approx(expected)
    assert set(found["bands"]) == {2}


def test_each_sex_has_its_own_people_and_later_years_are_projected():
    people = [
        (sex, age, year, size * 1.1 ** (year - 2020))
        for sex, size in (("female", 300), ("male", 100))
        for age in ("<65", "65+")
        for year in (2020, 2021)
    ]
    found = weights_of(["<65", "65+"], people, (2019, 2020, 2022), ("female", "male"))
    old = found.filter(standard="esp2013", age_group="65+")
    assert dict(old.filter(year=2020).select("sex", "weight").rows()) == {"female": 65, "male": 195, "all": 48.75}
    assert old.filter(sex="male").select("year", "projected").rows() == [(2020, False), (2022, True)]
    assert old.filter(sex="male", year=2022)["weight"].item() == pytest.approx(195 / 1.21, rel=1e-5)


@pytest.mark.parametrize("death_ages", [["all"], ["15-64", "65+"], ["<65", "65-84"], ["<50", "50+"]])
def test_there_is_no_rate_without_all_ages_in_shared_bands(death_ages):
    assert weights_of(death_ages, [("all", "<65", 2020, 800), ("all", "65+", 2020, 200)]).is_empty()


def test_the_standards_match_the_reference_files(data):
    folder = data / "today" / "reference"
    for name, file in (("esp2013", "standard_ESP2013.csv"), ("who", "standard_WHO.csv")):
        theirs = pl.read_csv(folder / file, infer_schema=False)["weight"].cast(pl.Float64) * 100_000
        assert list(STANDARDS[name].values()) == pytest.approx(theirs.to_list())
