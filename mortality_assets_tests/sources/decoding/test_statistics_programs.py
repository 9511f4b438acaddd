"""Forms of R, SAS, Stata and pandas that `test_savings` does not put every source through."""

from datetime import date

import pytest

from mortality_assets.errors import InputError
from mortality_assets_tests.sources.saving import document_of


@pytest.mark.parametrize("cell", ["04JAN2020", "04JAN20", "04jan2020 00:00:00", "04JAN20:00:00:00", "1578096000000"])
def test_dates(tmp_path, cell):
    assert document_of(tmp_path, f"day,n\n{cell},1\n").dates("day").to_list() == [date(2020, 1, 4)]


@pytest.mark.parametrize("cell", ["2020m1", "2020M01", "JAN2020", "JAN20", "01JAN2020"])
def test_months(tmp_path, cell):
    assert document_of(tmp_path, f"month,n\n{cell},1\n").months("month").to_list() == [date(2020, 1, 1)]


def test_sas_number_for_a_day_of_2020_is_not_taken_for_excels_of_1960(tmp_path):
    with pytest.raises(InputError, match="'21918' is not a date"):
        document_of(tmp_path, "day,n\n21918,1\n").dates("day")


@pytest.mark.parametrize(
    "text",
    [
        '{"a": {"0": 1, "1": 3}, "b": {"0": 2, "1": null}}',
        '{"columns": ["a", "b"], "index": [0, 1], "data": [[1, 2], [3, null]]}',
    ],
)
def test_pandas_json(tmp_path, text):
    document = document_of(tmp_path, text)
    assert (document.counts("a").to_list(), document.counts("b", blank=True).to_list()) == ([1, 3], [2, None])


def test_an_unquoted_thousand_is_not_taken_for_a_row_name(tmp_path):
    with pytest.raises(InputError, match="3 cells, but the header has 2"):
        document_of(tmp_path, "year,deaths\n2019,1,234\n2020,1,345\n")


def test_na_is_text_unless_the_reader_says_otherwise(tmp_path):
    document = document_of(tmp_path, "place,n\nNA,1\n")
    assert (document.names("place")[0], document.blanked("place").names("place")[0]) == ("NA", None)
