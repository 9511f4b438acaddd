import gzip
import io
import tracemalloc
from datetime import date

import pytest
import xlsxwriter

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import LINE, decode, extent, files, limits
from mortality_assets_tests.sources.saving import document_of, workbook, zipped

TABLE = b"a,b\n1,2\n3,4\n5,6\n"


def test_each_table_of_an_archive_can_be_read_again_by_its_member(tmp_path):
    book = workbook({"First": [["a", "b"], [7, 8]], "Empty": [], "Second": [["a", "b"], [9, 10]]})
    members = {"x/one.csv": TABLE, "bad.csv": b"a,b\n1,2,3\n", "book.xlsx": book, "README.txt": "Hi", "__MACOSX/a": "?"}
    path = tmp_path / "hash"
    path.write_bytes(zipped(members))
    bad, *documents = decode(path, name="in.zip")
    assert "in.zip:bad.csv, line 2" in str(bad)
    assert {document.member: document.counts("a")[0] for document in documents} == {
        "book.xlsx:First": 7,
        "book.xlsx:Second": 9,
        "x/one.csv": 1,
    }
    for document in documents:
        (again,) = decode(path, member=document.member)
        assert again.rows.equals(document.rows)
    assert "has no table 'gone.csv'" in str(*decode(path, member="gone.csv"))


def test_a_workbook_keeps_every_digit_and_its_row_numbers(tmp_path):
    rates = [0.00057272343123998, 1e-12, 1.234]
    rows = [[], ["Title"], ["", "rate", "day"], *(["", rate, date(2021, 2, 3)] for rate in rates)]
    document = document_of(tmp_path, workbook({"Data": rows}))
    assert document.numbers("rate").to_list() == rates
    assert set(document.dates("day")) == {date(2021, 2, 3)}
    assert document.rows[LINE].to_list() == [4, 5, 6]


def test_a_spreadsheet_error_is_no_blank_and_a_hidden_sheet_is_no_input(tmp_path):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet, hidden = book.add_worksheet("Data"), book.add_worksheet("Old")
        for each in (sheet, hidden):
            each.write_row(0, 0, ["a", "b"])
            each.write_row(1, 0, [1, 2])
        sheet.write_formula(1, 1, "=NA()", None, "#N/A")
        hidden.hide()
    with pytest.raises(InputError, match="Data, row 2, column 'b': '#ERROR' is not a number"):
        document_of(tmp_path, buffer.getvalue()).counts("b", blank=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TABLE)[:-6], "damaged or truncated"),
        (zipped({"a.csv": TABLE})[:-30], "damaged or truncated"),
        (zipped({}), "holds no table"),
        (zipped({"xl/workbook.xml": "<"}), "workbook is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged or has a password"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(TABLE)))), "archives inside each other"),
    ],
    ids=["gzip", "zip", "empty", "xlsx", "xls", "nested"],
)
def test_a_damaged_container_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        document_of(tmp_path, content)


@pytest.mark.parametrize(
    ("limit", "size", "content", "unit"),
    [
        ("FILE_BYTES", len(TABLE), TABLE, "bytes"),
        ("UNPACKED_BYTES", len(TABLE), gzip.compress(TABLE), "bytes once unpacked"),
        ("UNPACKED_BYTES", len(TABLE), zipped({"a": TABLE}), "bytes once unpacked"),
        ("MEMBERS", 1, zipped({"a": TABLE}), "files in an archive"),
        ("ROWS", 3, TABLE, "rows"),
        ("COLUMNS", 2, TABLE, "columns"),
        ("CELLS", 6, TABLE, "cells"),
        ("JSON_BYTES", 9, b'[{"a":1}]', "bytes of JSON"),
    ],
    ids=["file", "gzip", "zip", "members", "rows", "columns", "cells", "json"],
)
def test_a_file_is_read_at_a_limit_and_refused_past_it(tmp_path, monkeypatch, limit, size, content, unit):
    monkeypatch.setattr(limits, limit, size)
    assert document_of(tmp_path, content).counts("a")[0] == 1
    monkeypatch.setattr(limits, limit, size - 1)
    with pytest.raises(InputError, match=f"past the limit of {size - 1} {unit}"):
        document_of(tmp_path, content)


def test_a_sheet_with_a_stray_cell_far_away_is_refused_before_it_is_loaded(tmp_path):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "a")
        sheet.write("XFD20000", "oops")
    with pytest.raises(InputError, match="250,000,000 cells"):
        document_of(tmp_path, buffer.getvalue())


def test_a_file_that_a_spreadsheet_cut_short_is_refused(tmp_path):
    with pytest.raises(InputError, match="where Excel cuts a file short"):
        document_of(tmp_path, b"a,b\n" + b"1,2\n" * (2**20 - 1))


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: zipped({"a.gz": gzip.compress(data)}),
        lambda data: gzip.compress(zipped({"a": data})),
    ],
)
def test_a_large_archive_is_measured_before_it_is_held(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(files, "_HELD_BYTES", 100)
    monkeypatch.setattr(extent, "CHUNK_BYTES", 10_000)
    content = pack(b"a,b\n" + (b"1," + b"2" * 997 + b"\n") * 5_000)
    assert document_of(tmp_path, content).rows.height == 5_000
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 4_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="bytes once unpacked"):
            document_of(tmp_path, content)
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()
