"""Seeded properties. The central one: a value is read as it was meant or is refused, and is never read as another."""

import contextlib
import csv
import gzip
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import LINE, decode
from mortality_assets_tests.sources.saving import Table, document_of, workbook, zipped

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)
LOCALES = st.sampled_from(
    [
        *((separator, thousands, ".") for separator in ",;\t" for thousands in ("", ",", "'")),
        *((separator, thousands, ",") for separator in ";\t" for thousands in ("", ".", "\u00a0")),
    ]
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


def one_column(folder, cells, separator=","):
    return document_of(folder, Table(["value", "name"], [[cell, "x"] for cell in cells], []).text(separator))


def spelled(number, thousands, decimal):
    return f"{number:,f}".translate({ord(","): thousands, ord("."): decimal})


def right_or_ambiguous(read, expected):
    try:
        assert read().to_list() == expected
    except InputError as error:
        assert "is ambiguous" in str(error)


@seeded
@given(st.lists(st.integers(-(10**7), 10**7), min_size=1, max_size=4), st.integers(0, 4), LOCALES)
@example([1234], 3, (";", "", ","))
@example([1234], 0, (";", ".", ","))
def test_a_number_is_never_misread(folder, digits, places, locale):
    numbers = [Decimal(number).scaleb(-places) for number in digits]
    document = one_column(folder, [spelled(number, *locale[1:]) for number in numbers], locale[0])
    right_or_ambiguous(lambda: document.numbers("value"), [float(number) for number in numbers])


@seeded
@given(st.lists(st.integers(0, 10**7), min_size=1, max_size=4), LOCALES)
def test_counts_are_read_in_every_locale(folder, counts, locale):
    counts = [*counts, 1234]
    document = one_column(folder, [spelled(Decimal(count), *locale[1:]) for count in counts], locale[0])
    assert document.counts("value").to_list() == counts


@seeded
@given(
    st.lists(st.dates(date(1990, 1, 1), date(2060, 1, 1)), min_size=1, max_size=3),
    st.sampled_from(["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%m-%d-%y", "%Y%m%d", "%d %B %Y", "%b %d, %y", "%F %T"]),
    st.booleans(),
)
def test_a_date_is_never_misread(folder, days, layout, weekly):
    if weekly:
        days = [date.fromordinal(day.toordinal() - day.isoweekday() + 6) for day in days]
    document = one_column(folder, [day.strftime(layout) for day in days])
    right_or_ambiguous(lambda: document.dates("value", weekday=6 if weekly else None), days)


@seeded
@given(
    st.lists(st.tuples(st.integers(0, 99), st.text("ab1 ,;\"é'", max_size=6), st.text("a \n", max_size=3)), max_size=5),
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
)
def test_cells_survive_any_dialect(folder, rows, separator, end, encoding, quoting):
    text = Table(["first", "second", "third"], rows, []).text(separator, end, quoting=quoting)
    document = document_of(folder, text.encode(encoding))
    assert document.rows.drop(LINE).rows() == [tuple(str(cell).strip() or None for cell in row) for row in rows]


_ROWS = [["day", "deaths", "name"], ["2021-02-03", "1,234", "é"], ["2/13/21", "5", ""]]
_TEXT = Table(_ROWS[0], _ROWS[1:], [["---"], ["Dataset: x"]]).text().encode()
_FORMS = [
    _TEXT,
    _TEXT.decode().encode("utf-16"),
    b'[{"day": "2021-02-03", "deaths": 5}]',
    gzip.compress(_TEXT, mtime=0),
]


@settings(seeded, max_examples=80)
@given(st.integers(0, 5), st.floats(0, 1), st.integers(0, 40), st.binary(max_size=3) | st.sampled_from([b'"', b"\n"]))
def test_damage_gives_a_table_or_an_input_error(folder, form, where, removed, inserted):
    content = _FORMS[form] if form < 4 else zipped({"a": _TEXT}) if form == 4 else workbook({"a": _ROWS})
    position = int(where * len(content))
    (folder / "damaged").write_bytes(content[:position] + inserted + content[position + removed :])
    tables = list(decode(folder / "damaged", name="damaged.csv"))
    assert tables
    for table in tables:
        if isinstance(table, InputError):
            assert str(table).startswith("damaged.csv")
            continue
        for column in table.headers:
            for read, kind in ((table.counts, pl.Int64), (table.dates, pl.Date)):
                with contextlib.suppress(InputError):
                    assert read(column).dtype == kind
