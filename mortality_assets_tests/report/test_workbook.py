from datetime import datetime
from io import BytesIO

import pytest
from openpyxl import load_workbook

from mortality_assets.cli.report import write_report
from mortality_assets.report import workbook
from mortality_assets.report.blocks import Table
from mortality_assets.report.compose import compose
from mortality_assets.store.query import query
from mortality_assets_tests.report.reading import ODD_NAMES, blocks


def columns(sheet):
    header, *rows = sheet.iter_rows(min_row=5)
    return {heading.value: [row[n] for row in rows] for n, heading in enumerate(header)}


@pytest.fixture(scope="module")
def book(sample_home, tmp_path_factory):
    write_report(sample_home, out=(path := tmp_path_factory.mktemp("book") / "Report.XLSX"))
    return load_workbook(path)


def test_it_has_the_pages_tables_and_each_sheet_says_simulated(book, sample_home):
    assert book.sheetnames == ["Summary", *(table.sheet for table in blocks(compose(sample_home), Table))]
    assert all("SIMULATED" in sheet["A2"].value for sheet in book)


def test_figures_are_formatted_numbers_at_full_precision(book, sample_home):
    ratios = columns(book["Sex and age"])["A/E"]
    wanted = query(sample_home, "SELECT ae FROM ae_by_sex_and_age()")["ae"].to_list()
    assert [cell.value for cell in ratios] == pytest.approx(wanted, rel=1e-12)
    assert {cell.number_format for cell in ratios} == {"0.0%"}
    summary = {row[0]: row[1] for row in book["Summary"].values}
    assert summary["Excess deaths"] == pytest.approx(query(sample_home, "SELECT excess FROM excess_interval()").item())
    assert all(isinstance(cell.value, datetime) for cell in columns(book["Weeks"])["Week ending"])


def test_an_unknown_figure_is_empty_and_not_zero(book):
    weeks = columns(book["Population correction"])
    pairs = zip(weeks["Basis"], weeks["Actual deaths"], strict=True)
    assert {(basis.value, actual.value is None) for basis, actual in pairs} == {
        ("observed", False),
        ("projected", True),
    }


def test_odd_names_stay_text(odd_home):
    odd = load_workbook(BytesIO(workbook.render(compose(odd_home))))
    assert {cell.value for cell in columns(odd["Places"])["Place"]} == set(ODD_NAMES)
    cells = [cell for sheet in odd for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or (cell.hyperlink and cell.hyperlink.target)]
