from datetime import date

import polars as pl
import pytest

from mortality_assets.errors import MissingInput
from mortality_assets.methods.baselines import expected, rates, seasonality
from mortality_assets.settings.baseline import BaselineSettings

CELL = {"sex": pl.lit("male"), "age_group": pl.lit("85+")}


def test_table_5_january_factor_for_males_over_85():
    """Leavitt (2021), Table 5: January's deaths and the average month's, 2010 to 2019."""
    january = [25213, 27549, 26728, 32795, 28303, 33577, 30179, 32628, 35923, 31145]
    average = [22989, 23785, 24509, 25372, 25732, 26809, 26946, 27906, 28110, 28180]
    rows = [
        (date(2010 + n, month, 1), float(january[n]) if month == 1 else (12 * average[n] - january[n]) / 11)
        for n in range(10)
        for month in range(1, 13)
    ]
    monthly = pl.DataFrame(rows, schema=["month", "deaths"], orient="row").with_columns(**CELL)
    factors = seasonality.seasonal_factors(monthly, BaselineSettings())
    assert factors.filter(month=1)["factor"].item() == pytest.approx(1.141, abs=0.0005)


def history(**by_year):
    return pl.DataFrame({"year": [int(y[1:]) for y in by_year], "rate": list(by_year.values())}).with_columns(**CELL)


def test_average_and_trend_by_hand():
    settings = BaselineSettings(average_years=(3,), trend_years=(3,))
    fits = rates.baseline_fits(history(y2016=99.0, y2017=10.0, y2018=9.0, y2019=5.0), settings)
    projected = rates.project(fits, pl.DataFrame({"year": [2021]}), "rate")
    assert dict(projected.select("baseline", "rate").rows()) == pytest.approx({"average_3y": 8, "trend_3y": 0.5})


def test_a_window_with_a_missing_year_is_refused_and_never_shortened():
    with pytest.raises(MissingInput, match="lack 2018"):
        rates.baseline_fits(history(y2016=9.0, y2017=8.0, y2019=5.0), BaselineSettings(trend_years=(3,)))


def test_a_year_with_a_missing_month_has_no_rate():
    months = [date(year, month, 1) for year in (2018, 2019) for month in range(1, 13)]
    monthly = pl.DataFrame({"month": months[:-1], "deaths": 1}).with_columns(**CELL)
    assert rates.annual_deaths(monthly).select("year", "deaths").rows() == [(2018, 12)]


def test_a_week_across_new_year_takes_each_days_year_and_month():
    annual = pl.DataFrame({"baseline": "b", "year": [2020, 2021], "rate": [0.1, 0.2]}).with_columns(**CELL)
    people = pl.DataFrame({"year": [2020, 2021], "population": [365.25, 3652.5]}).with_columns(**CELL)
    seasons = pl.DataFrame({"month": [12, 1], "factor": [1.5, 2.0]}).with_columns(**CELL)
    week = expected.weekly_expected(pl.DataFrame({"week_end": [date(2021, 1, 2)]}), annual, people, seasons)
    assert week["expected"].item() == pytest.approx(5 * 0.1 * 1.5 + 2 * 10 * 0.2 * 2.0)
