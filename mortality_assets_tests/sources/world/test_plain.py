import pytest

from mortality_assets.errors import InputError
from mortality_assets.vocabulary.ages import TEN_YEAR_STARTS
from mortality_assets_tests.world_files import by_sex_and_age, parse

DEATHS = "place_id,place,parent_id,population,first_death,observed_through,observed_deaths"
PEOPLE = "place_id,year,sex,age,population"
RATES = "place_id,year,sex,age,death_rate"


def test_population_by_single_age_is_grouped_and_a_total_beside_it_is_not_added(tmp_path):
    rows = [*by_sex_and_age("a1,2018", 10, range(91)), "a1,2018,,,1820", "A2,2018,both,,500"]
    frame = parse(tmp_path, [PEOPLE, *rows]).frame
    assert frame.filter(place_id="A1", sex="male")["population"].to_list() == [10, 40, *[100] * 8, 60]
    assert frame.filter(place_id="A1")["population"].sum() == 1820
    assert frame.filter(place_id="A2")["age", "population"].rows() == [(None, 500)]


def test_ages_may_be_labels(tmp_path):
    labels = ["under 1", "1-4", *(f"{age}-{age + 9}" for age in TEN_YEAR_STARTS[2:-1]), "85+"]
    files = [[RATES, *by_sex_and_age("A1,2020", 0.01, ages)] for ages in (labels, TEN_YEAR_STARTS)]
    assert parse(tmp_path, files[0]).frame.equals(parse(tmp_path, files[1]).frame)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([DEATHS, "A1,A,,1000,2020-03-15,2020-03-14,5"], "line 2, column 'observed_through'.*before the first death"),
        ([DEATHS, "A1,A,,3.2,2020-03-15,2020-09-04,50"], "more than the population"),
        ([DEATHS, "A1,A,,1000,2020-03-15,,5"], "without a date"),
        ([DEATHS, "A1,A,,1000,2020-03-15,2020-09-04,-5"], "is negative"),
        ([DEATHS, "A1,A,a1,1000,2020-03-15,2020-09-04,5"], "is the place itself"),
        ([DEATHS, ",A,,1000,2020-03-15,2020-09-04,5"], "is not a place id"),
        ([DEATHS, "A1,A,,9,2020-03-15,2020-09-04,5", "A1,A,,9,2020-03-15,2020-09-04,6"], "conflicting duplicate"),
        ([f"data_as_of,{DEATHS}", "2020-09-01,A1,A,,9,2020-03-15,2020-09-04,5"], "after the file's date"),
        ([PEOPLE, *by_sex_and_age("A1,2018", 10, range(0, 91, 10))], "no row for female that starts at age 1"),
        ([PEOPLE, *by_sex_and_age("A1,2018", 10), "A1,2018,male,999,220"], "Leave totals out"),
        ([PEOPLE, *by_sex_and_age("A1,2018", 10), "A1,2018,male,90,5"], "not for the other sex"),
        ([RATES, *by_sex_and_age("A1,2016", 130)], "not a rate per person-year"),
        ([RATES, *by_sex_and_age("A1,2016", 0)], "nobody ever dies"),
        ([RATES, *by_sex_and_age("A1,2016", 0.1, [25, 35, 55, 65, 75, 85])], "starts at age 45"),
        ([f"{RATES},ax", *by_sex_and_age("A1,2016", "0.1,3")], "longer than the age group"),
    ],
)
def test_refusals(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        parse(tmp_path, lines)
