from datetime import date

import polars as pl
import pytest

from mortality_assets.methods.causes.counts import CauseFile, combine
from mortality_assets.methods.causes.exposure import exposure_notes, monthly_exposure
from mortality_assets.settings.causes import CauseReportingSettings, CauseSettings

MAY = date(2020, 5, 1)
LATE = date(2021, 6, 1)


def file(rows, as_of=None, month=MAY):
    """Rows of (cause, age group, deaths or their range). A date makes it provisional."""
    cells = [(cause, ages, *(n if isinstance(n, tuple) else (n, n))) for cause, ages, n in rows]
    frame = pl.DataFrame(cells, schema=["cause", "age_group", "at_least", "at_most"], orient="row")
    return CauseFile(frame.with_columns(month=month, sex=pl.lit("male"), provisional=bool(as_of)), "test", as_of)


def combined(*files, columns=("deaths",)):
    frame = combine(files, ("sex", "age_group"), CauseReportingSettings())
    return {row[:2]: row[2:] for row in frame.select("cause", "age_group", *columns).iter_rows()}


def test_deaths_of_unknown_age_are_shared_in_proportion_within_their_cause():
    rows = [("cancer", "<5", 100), ("cancer", "85+", 300), ("cancer", "not stated", 20), ("diabetes", "85+", 50)]
    assert combined(file([*rows, ("diabetes", "not stated", (1, 9))])) == {
        ("cancer", "<5"): (105,),
        ("cancer", "85+"): (315,),
        ("diabetes", "85+"): (50,),
    }


def test_derived_causes_keep_the_range_of_a_suppressed_part():
    rows = [("all", "<5", 50), ("natural", "<5", (31, 39)), ("all", "85+", 900), ("natural", "85+", 870)]
    rows += [("chronic_lower_respiratory", "<5", (1, 9)), ("remaining_respiratory", "<5", 12)]
    found = combined(file(rows, LATE), columns=("deaths", "at_least", "at_most", "status"))
    assert found["external", "85+"] == (30, 30, 30, "counted")
    assert found["external", "<5"] == (None, 11, 19, "suppressed")
    assert found["other_respiratory", "<5"] == (None, 13, 21, "suppressed")


def test_final_counts_win_and_are_never_subtracted_from_provisional_ones():
    provisional = file([("all", "85+", 900), ("natural", "85+", 870)], LATE)
    found = combined(file([("all", "85+", 1000)]), provisional)
    assert (found["all", "85+"], found["external", "85+"]) == ((1000,), (30,))
    found = combined(file([("all", "85+", 1000)]), file([("natural", "85+", 960)]), provisional)
    assert found["external", "85+"] == (40,)


@pytest.mark.parametrize(
    ("as_of", "everything", "external"),
    [
        (date(2020, 7, 31), (900, "incomplete"), (None, "withheld")),
        (date(2020, 8, 1), (900, "counted"), (None, "withheld")),
        (date(2020, 11, 30), (900, "counted"), (None, "withheld")),
        (date(2020, 12, 1), (900, "counted"), (30, "counted")),
    ],
)
def test_recent_months_are_not_counts(as_of, everything, external):
    found = combined(file([("all", "85+", 900), ("natural", "85+", 870)], as_of), columns=("deaths", "status"))
    assert (found["all", "85+"], found["external", "85+"]) == (everything, external)


def test_exposure_is_extrapolated_only_as_far_as_the_settings_allow():
    population = pl.DataFrame(
        {"year": [2018, 2019, 2020], "age": 30, "population": [1200, 1320, 1560], "vintage": ["old", "old", "new"]}
    )
    settings = CauseSettings(population_years_ahead=2)
    exposure = monthly_exposure(population, (), settings).sort("year")
    assert exposure["year"].to_list() == list(range(2017, 2023))
    assert exposure["exposure"].to_list() == pytest.approx([90, 100, 110, 130, 150, 170])
    (extrapolated,) = exposure_notes(exposure, pl.Series([MAY, LATE]), settings)
    assert "2021 is extrapolated" in extrapolated
