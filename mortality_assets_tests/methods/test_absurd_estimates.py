"""No factor turns a zero or a tiny first report into a number. The counts are simulated."""

from datetime import date, timedelta

import polars as pl
import pytest

from mortality_assets.methods.completion import completed, factors
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.settings.states import StateSettings
from mortality_assets.vocabulary.frames import COUNTS, NCHS, TRIANGLE

RULES = CompletionSettings()


def complete(first_reports, today=date(2021, 2, 3), family=None, covid=None):
    """Weeks of 50,000 deaths that are whole from lag 1. The newest week's estimates, by completion and cause."""
    rows = []
    for back, first in enumerate(reversed(first_reports)):
        as_of = today - timedelta(weeks=back)
        for lag in range(40):
            counts = {"all": 50_000 if lag else first} | ({"covid": 5000 if lag else covid[-1 - back]} if covid else {})
            end = as_of - timedelta(days=4 + 7 * lag)
            rows += [(cause, "here", "all", "all", end, 7, count, "d", as_of) for cause, count in counts.items()]
    triangle = pl.DataFrame(rows, schema=TRIANGLE, orient="row")
    places = triangle.head(1).select("place", "dataset", "data_as_of", parent=pl.lit(None, pl.String))
    reports = factors.recent(triangle, places, 52)
    found = factors.completion_factors(reports, places, family, RULES)
    counts = triangle.filter(data_as_of=today).select(COUNTS.names())
    cells = completed.complete(counts, places, found, reports, StateSettings()).filter(lag=0)
    return {(row["completion"], row["cause"]): row for row in cells.to_dicts()}


def test_an_ordinary_first_report_is_scaled_up():
    assert complete([10_000] * 4)["chain_ladder", "all"]["completed"] == pytest.approx(50_000)


@pytest.mark.parametrize("first", [0, 30])
def test_a_zero_or_tiny_first_report_gives_no_estimate(first):
    for row in complete([10_000] * 3 + [first], family=NCHS).values():
        assert row["completed"] is None
        assert "too few deaths are reported" in row["reason"]


def test_tiny_first_reports_of_earlier_releases_give_no_estimate():
    row = complete([3, 3, 3, 10_000])["chain_ladder", "all"]
    assert row["completed"] is None
    assert "absurdly high" in row["reason"]


def test_covid_deaths_never_exceed_all_deaths():
    rows = complete([10_000] * 4, covid=[10, 10, 10, 2000])
    assert rows["chain_ladder", "covid"]["completed"] == rows["chain_ladder", "all"]["completed"]


def test_a_stand_in_keeps_up_with_faster_reporting_and_published_stays_the_papers():
    """In 2025, 42% of a week's deaths were in its first report. In 2020 it was a quarter."""
    rows = complete([21_000], today=date(2025, 9, 24), family=NCHS)
    assert rows["chain_ladder", "all"]["stand_in"]
    assert rows["chain_ladder", "all"]["completed"] < 65_000 < 80_000 < rows["published", "all"]["completed"]
