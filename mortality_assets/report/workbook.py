"""The report's tables as a workbook: a summary with the contents, then a sheet for each table."""

import math
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from io import BytesIO
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from mortality_assets.report.blocks import Gap, Table, Text, Tiles
from mortality_assets.report.compose import Report
from mortality_assets.report.fields import Field

_HEADER_ROW = 4
_WIDEST = 70
_SUMMARY_WIDTHS = (32, 16, 80)


def render(report: Report) -> bytes:
    """The workbook's file. Numbers keep their full precision, and words are never read as formulas or links."""
    file = BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with Workbook(file, options) as book:
        book.set_properties({"title": report.title})
        writer = _Writer(book, report)
        writer.summary()
        for section in report.sections:
            for block in section.blocks:
                if isinstance(block, Table):
                    writer.table(block)
    return file.getvalue()


class _Writer:
    def __init__(self, book: Workbook, report: Report) -> None:
        self._book, self._report = book, report
        self._style = cache(lambda **properties: book.add_format({"valign": "top", **properties}))

    def summary(self) -> None:
        sheet = self._sheet("Summary", self._report.title)
        for column, width in enumerate(_SUMMARY_WIDTHS):
            sheet.set_column(column, column, width)
        row = 2
        for section in self._report.sections:
            for column, words in enumerate((section.title, "", "")):
                sheet.write(row + 1, column, words, self._style(bold=True, bottom=1))
            row += 2
            for block in [*section.blocks, *map(Text, [*section.caveats, *section.remedies])]:
                if isinstance(block, Tiles):
                    for tile in block.tiles:
                        sheet.write_string(row, 0, tile.field.label, self._style(bold=True))
                        self._cell(sheet, row, 1, tile.field, tile.value)
                        sheet.write_string(row, 2, tile.detail, self._style(indent=1))
                        row += 1
                elif isinstance(block, Table):
                    link = self._style(font_color="#005A8D", underline=1)
                    sheet.write_url(row, 0, f"internal:'{block.sheet}'!A1", link, block.sheet)
                    sheet.write_string(row, 1, block.title)
                    row += 1
                elif isinstance(block, Text | Gap):
                    words = (
                        block.words if isinstance(block, Text) else f"{block.subject}: not available. {block.reason}"
                    )
                    self._paragraph(sheet, row, words, _SUMMARY_WIDTHS, isinstance(block, Text) and block.warning)
                    row += 1

    def table(self, table: Table) -> None:
        sheet = self._sheet(table.sheet, table.title)
        rows, widths = table.rows(), []
        for column, field in enumerate(table.fields):
            longest = max(len(words) for words in [*field.label.split(), *(field.show(row[column]) for row in rows)])
            widths.append(min(max(longest + 4, 13), _WIDEST))
            sheet.set_column(column, column, widths[-1])
            heading = self._style(bold=True, text_wrap=True, font_color="white", bg_color="#005A8D", align="center")
            sheet.write_string(_HEADER_ROW, column, field.label, heading)
            for row, values in enumerate(rows, _HEADER_ROW + 1):
                self._cell(sheet, row, column, field, values[column])
        sheet.set_row(_HEADER_ROW, 48)
        self._paragraph(sheet, 2, f"{table.note} An empty cell is unknown, and not zero.".strip(), widths)
        if table.warnings:
            self._paragraph(sheet, 3, " ".join(table.warnings), widths, warning=True)
        sheet.freeze_panes(_HEADER_ROW + 1, 1)
        sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(rows), len(table.fields) - 1)
        sheet.repeat_rows(_HEADER_ROW)

    def _sheet(self, name: str, title: str) -> Worksheet:
        sheet = self._book.add_worksheet(name)
        known = self._report.subtitle
        sheet.write_string(0, 0, title, self._style(bold=True, font_size=14))
        if self._report.simulated:
            known = f"SIMULATED DATA: these are not real deaths. {known}"
            sheet.set_tab_color("#9A3412")
        sheet.write_string(
            1, 0, known, self._style(bold=True, font_color="#9A3412") if self._report.simulated else None
        )
        sheet.set_footer(f"&L{known}&R&P")
        sheet.hide_gridlines(2 if name == "Summary" else 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def _paragraph(self, sheet: Worksheet, row: int, words: str, widths: Sequence[int], warning: bool = False) -> None:
        style = self._style(text_wrap=True, bold=True, font_color="#9A3412") if warning else self._style(text_wrap=True)
        sheet.merge_range(row, 0, row, len(widths) - 1, "", style)
        sheet.write_string(row, 0, words.replace("`", ""), style)
        sheet.set_row(row, 15 * math.ceil(len(words) / sum(widths)) + 2)

    def _cell(self, sheet: Worksheet, row: int, column: int, field: Field, value: Any) -> None:
        style = self._style(num_format=field.excel, align="right" if field.axis else "left")
        if isinstance(value, date):
            sheet.write_datetime(row, column, value, style)
        elif isinstance(value, str | bool):
            words = field.show(value)
            sheet.write_string(row, column, words, self._style(num_format="@", text_wrap=len(words) > _WIDEST))
        elif isinstance(value, int | float | Decimal) and math.isfinite(value):
            sheet.write_number(row, column, value, style)
