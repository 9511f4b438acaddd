from datetime import date

import polars as pl
import pytest

from mortality_assets.errors import InputError
from mortality_assets_tests.sources.saving import document_of


@pytest.fixture
def column(tmp_path):
    """A document whose column `x` holds some cells, beside a column that repeats `other`."""

    def make(cells, separator=";", other="a"):
        return document_of(tmp_path, f"x{separator}y\n" + "".join(f'"{c}"{separator}"{other}"\n' for c in cells))

    return make


@pytest.mark.parametrize(
    ("cells", "separator", "other", "values"),
    [
        (["1,234", "5"], ",", "a", [1234, 5]),
        (["1.234", "5"], ",", "a", [1.234, 5]),
        (["1,234", "0,5"], ";", "a", [1.234, 0.5]),
        (["1.234", "0,5"], ";", "a", [1234, 0.5]),
        (["1.234", "1.234.567"], "\t", "a", [1234, 1234567]),
        (["1,234", "2,345.5"], "\t", "a", [1234, 2345.5]),
        (["1.234"], ";", "0,25", [1234]),
        (["1.234"], ";", "0.25", [1.234]),
        (["1,234"], ",", "0,25", [1.234]),
        (["1\u202f234,567", "1,234"], ";", "a", [1234.567, 1.234]),
        (["1'234.5", "\N{MINUS SIGN}2", "1.5E-3", "\uff11\uff12"], ";", "a", [1234.5, -2, 0.0015, 12]),
        (["1,5E-03"], ";", "a", [0.0015]),
    ],
)
def test_numbers_follow_the_evidence(column, cells, separator, other, values):
    assert column(cells, separator, other).numbers("x").to_list() == values


@pytest.mark.parametrize("mark", ".,")
def test_a_count_is_whole_which_tells_its_thousands(column, mark):
    assert column([f"60{mark}164", "402", f"1{mark}000"]).counts("x").to_list() == [60164, 402, 1000]


@pytest.mark.parametrize(
    ("method", "cells", "separator", "other", "message"),
    [
        ("numbers", ["5", "1.234"], ";", "a", "line 3, column 'x': '1.234' is ambiguous"),
        ("numbers", ["1,234"], "\t", "a", "is ambiguous"),
        ("numbers", ["1.234"], ";", "01.2020", "is ambiguous"),
        ("numbers", ["0.5", "0,5", "1.25"], ";", "a", "'0,5' is in a column that mixes"),
        ("numbers", ["1,234", "12,5"], ",", "a", "'12,5' is the only decimal comma"),
        ("counts", ["1.000", "2.000"], ";", "a", "is ambiguous"),
        ("counts", ["5678", "1.234"], ";", "a", "is ambiguous"),
        ("counts", ["1.234"], ",", "a", "is not a whole number"),
        ("counts", ["-1"], ",", "a", "is negative"),
        ("counts", ["1e30"], ",", "a", "too large"),
        ("counts", ["1", ""], ",", "a", "a blank cell is not a number"),
        *(("numbers", [bad], ",", "a", "is not a number") for bad in ("nan", "inf", "1,2,3", "1 2", "5%", "#DIV/0!")),
        ("dates", ["01/02/2021"], ",", "a", "'01/02/2021' is ambiguous"),
        ("dates", ["13/02/2021", "14/02/2021", "02/15/2021"], ",", "a", "other dates are day first"),
        *(("dates", [bad], ",", "a", "is not a date") for bad in ("2021-02-30", "2021", "2/30/21", "1/13/202", "soon")),
        *(("months", [bad], ",", "a", "is not a month") for bad in ("2019-13", "19-Jan", "2019-01-15", "2019.1")),
    ],
)
def test_a_doubtful_cell_is_refused(column, method, cells, separator, other, message):
    with pytest.raises(InputError, match=message):
        getattr(column(cells, separator, other), method)("x")


def test_suppressed_blank_and_zero_stay_distinct(column):
    document = column(["0", "", "Suppressed", "1,200"], ",")
    assert document.counts("x", blank=True, missing=["suppressed"]).to_list() == [0, None, None, 1200]
    with pytest.raises(InputError, match="'Suppressed' is not a number"):
        document.counts("x", blank=True)
    with pytest.raises(InputError, match="a blank cell"):
        document.counts("x", missing=["suppressed"])


@pytest.mark.parametrize(
    "cell",
    [
        *("2021-02-13", "2021/2/13", "20210213", "2021-02-13T00:00:00.000Z", "2/13/21", "13.02.2021", "44240"),
        *("13-Feb-21", "Feb 13, 2021", "Saturday, February 13th, 2021", "2021 Feb 13 12:00:00 AM", "2/13/2021 0:00"),
    ],
)
def test_date_spellings(column, cell):
    assert column([cell]).dates("x").to_list() == [date(2021, 2, 13)]


@pytest.mark.parametrize(
    "cell", ["2019/02", "2019-2", "201902", "Feb., 2019", "Feb-19", "02/2019", "2/1/2019", "1/2/19"]
)
def test_month_spellings(column, cell):
    assert column([cell]).months("x").to_list() == [date(2019, 2, 1)]


def test_what_tells_day_from_month(column):
    assert column(["01/02/2020"]).dates("x", weekday=6)[0] == date(2020, 2, 1)
    assert column(["02/01/2020"]).dates("x", weekday=6)[0] == date(2020, 2, 1)
    assert column(["01/02/2020"], other="31/01/2020").dates("x")[0] == date(2020, 2, 1)
    assert column(["01/02/2020"], other="01/31/2020").dates("x")[0] == date(2020, 1, 2)
    assert column(["01/02/2020"]).single_date("x", not_before=date(2020, 1, 25)) == date(2020, 2, 1)
    with pytest.raises(InputError, match="is ambiguous"):  # 4 January and 1 April 2020 both follow the new year.
        column(["01/04/2020"]).single_date("x", not_before=date(2020, 1, 1))
    with pytest.raises(InputError, match="is ambiguous"):  # 7 January and 1 July 2023 are both Saturdays.
        column(["01/07/2023"]).dates("x", weekday=6)
    with pytest.raises(InputError, match="'02/02/2020' is not a Saturday"):
        column(["02/01/2020", "02/02/2020"]).dates("x", weekday=6)


def test_repeats_go_and_conflicts_are_refused(tmp_path):
    def distinct(text):
        document = document_of(tmp_path, text)
        return document.distinct(pl.DataFrame({name: document.counts(name) for name in "kv"}), ["k"])

    assert distinct("k,v\n2,5\n1,4\n2,5\n").rows() == [(1, 4), (2, 5)]
    with pytest.raises(InputError, match=r"line 4: conflicting duplicate of line 2 \(k 2\)"):
        distinct("k,v\n2,5\n1,4\n2,6\n")


def test_two_columns_of_one_name_must_agree(tmp_path):
    assert document_of(tmp_path, "age,deaths,Deaths\n1,5,5\n").counts("deaths").to_list() == [5]
    with pytest.raises(InputError, match="column 'deaths': two columns have this name"):
        document_of(tmp_path, "age,deaths,Deaths\n1,5,6\n").counts("deaths")


def test_labels_ignore_case_typography_and_a_code_written_as_a_decimal(column):
    meaning = {"1": "one", "10": "ten", "5-14 years": "young"}
    cells = ["1.0", "1E+01", "5\N{EN DASH}14  Years"]
    assert column(cells).labels("x", meaning).to_list() == ["one", "ten", "young"]
