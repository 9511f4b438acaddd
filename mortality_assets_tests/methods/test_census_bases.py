import polars as pl
import pytest

from mortality_assets.methods.baselines.census_bases import link, on_one_base

STEPS = {"north": 0.9, "south": 1.04}


def vintage(first, last, steps=0, name="vintage"):
    """Two places that grow by 2% a year. Each census moves them by their step."""
    rows = [
        (place, year, 1e6 * 1.02 ** (year - 2010) * step**steps)
        for place, step in STEPS.items()
        for year in range(first, last + 1)
    ]
    frame = pl.DataFrame(rows, schema=["place", "year", "population"], orient="row")
    return frame.with_columns(vintage=pl.lit(f"{name} {last}"))


def steps_in(people, column):
    growth = pl.col(column) / pl.col(column).shift().over("place")
    return people.sort("year").filter((growth - 1.02).abs() > 1e-6)["year"].unique().sort().to_list()


@pytest.mark.parametrize("old_ends", [2020, 2019, 2017])
def test_the_step_of_a_census_is_taken_out_with_or_without_an_overlap(old_ends):
    people = link([vintage(2010, old_ends), vintage(2020, 2024, steps=1)], ["place"], 2019)
    truth = vintage(2010, 2024).select("place", "year", truth="population")
    both = people.join(truth, on=["place", "year"])
    assert both["linked_population"].to_list() == pytest.approx(both["truth"].to_list())
    assert people.filter(place="north", year=2020)["population"].item() == pytest.approx(0.9e6 * 1.02**10)


@pytest.mark.parametrize("anchor", [1990, 2019, 2023, 2050])
def test_three_bases_chain_onto_that_of_the_anchor_year(anchor):
    people = link([vintage(2010, 2020), vintage(2020, 2030, 1), vintage(2030, 2032, 2)], ["place"], anchor)
    assert (steps_in(people, "population"), steps_in(people, "linked_population")) == ([2020, 2030], [])
    kept = people.filter(year=min(max(anchor, 2010), 2032))
    assert kept["linked_population"].to_list() == pytest.approx(kept["population"].to_list())


def test_revisions_and_intercensal_years_on_one_base_are_not_scaled():
    series = [vintage(2000, 2010, 2, "intercensal 2000 to"), vintage(2010, 2015, 1), vintage(2010, 2020)]
    people = link(series, [], 2019)
    assert people["linked_population"].to_list() == pytest.approx(people["population"].to_list())
    assert set(people.filter(year=2012)["vintage"]) == {"vintage 2020"}


def test_a_group_that_the_older_series_lacks_stays_as_published():
    people = link([vintage(2010, 2020).filter(place="north"), vintage(2020, 2022, 1)], ["place"], 2019)
    south = on_one_base(people).filter(place="south", year=2020)
    assert south["population"].item() == pytest.approx(1.04e6 * 1.02**10)
