from datetime import date

import polars as pl
import pytest

from mortality_assets.methods.known_history import known_rows


def export(first, last, deaths=1, provisional=False):
    months = pl.date_range(date(first, 1, 1), last, "1mo", eager=True)
    return pl.DataFrame({"month": months, "deaths": deaths, "provisional": provisional})


@pytest.mark.parametrize(
    ("release", "last_year"),
    [(date(2019, 12, 31), 2018), (date(2020, 5, 20), 2019), (date(2021, 6, 30), 2019), (date(2021, 7, 1), 2020)],
)
def test_a_final_year_is_known_from_the_next_july_or_if_baselines_need_it_from_its_end(release, last_year):
    (seen,) = known_rows([export(2015, date(2021, 12, 1))], "month", release, 2019)
    assert seen["month"].max() == date(last_year, 12, 1)


def test_a_provisional_export_is_known_once_its_last_month_has_ended():
    exports = [export(2024, date(2025, 2, 1), provisional=True)]
    assert known_rows(exports, "month", date(2025, 2, 28), 2019) == []
    assert known_rows(exports, "month", date(2025, 3, 1), 2019)[0].height == 14


def test_a_later_export_fills_gaps_and_revises_nothing():
    early, late = export(2015, date(2018, 12, 1)), export(2015, date(2022, 12, 1), deaths=2)
    seen = pl.concat(known_rows([late, early], "month", date(2021, 2, 3), 2019))
    by_year = seen.group_by(pl.col("month").dt.year()).agg(pl.sum("deaths"))
    assert dict(by_year.rows()) == {2015: 12, 2016: 12, 2017: 12, 2018: 12, 2019: 24}
    assert [frame.height for frame in known_rows([late, early], "month", date(2023, 7, 1), 2019)] == [96, 48]
