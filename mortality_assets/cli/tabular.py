"""Rows for people, fitted to the terminal, and for programs, as CSV."""

import csv
import textwrap
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, TextIO

from mortality_assets.cli.terminal import out

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_ROWS_FETCHED = 10_000
_GAP = "  "
_WIDEST_KEY = 30


def write_csv(result: "DuckDBPyConnection", file: TextIO) -> int:
    """Writes every row at full precision, and returns how many there were."""
    writer = csv.writer(file, lineterminator="\n")
    rows = result.fetchmany(_ROWS_FETCHED)  # First, so that a failed query writes no header.
    writer.writerow(column[0] for column in result.description or ())
    written = 0
    while rows:
        writer.writerows([str(v).lower() if isinstance(v, bool) else v for v in row] for row in rows)
        written += len(rows)
        rows = result.fetchmany(_ROWS_FETCHED)
    return written


def for_people(values: Sequence[object]) -> list[str]:
    """A column as text. Its fractions share one number of decimals, which gives the largest about four digits."""
    largest = max((abs(value) for value in values if isinstance(value, float) and abs(value) < float("inf")), default=0)
    decimals = 0 if largest >= 1000 else 1 if largest >= 100 else 2 if largest >= 10 else 3

    def text(value: object) -> str:
        if isinstance(value, float):
            is_tiny = 0 < abs(value) < 10 ** (1 - decimals) and largest < 10
            return f"{value:.2g}" if is_tiny else f"{value:,.{decimals}f}"
        if type(value) is int and abs(value) >= 10_000:  # Years keep their four digits together.
            return f"{value:,}"
        return "NULL" if value is None else " ".join(str(value).split())

    return [text(value) for value in values]


def print_rows(header: Sequence[str], rows: Sequence[Sequence[str]], right: Collection[int] = ()) -> None:
    """Prints a table within the terminal's width, and cuts nothing.

    If it is too wide, one row is printed down the page. More rows are printed in several blocks of columns, each led by
    the rows' numbers. Long text is wrapped.
    """
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    if _width(widths) <= out.width:
        _print_block(header, rows, widths, right)
    elif len(rows) == 1:
        label = min(max(map(len, header)), _WIDEST_KEY)
        _print_block((), list(zip(header, rows[0], strict=True)), [label, max(out.width - label - len(_GAP), 10)], ())
    else:
        first = len(str(len(rows)))
        widths = [min(width, max(out.width - first - len(_GAP), 10)) for width in widths]
        for count, block in enumerate(_blocks(widths, out.width - first - len(_GAP))):
            if count:
                out.print()
            _print_block(
                ["#", *(header[n] for n in block)],
                [[str(number), *(row[n] for n in block)] for number, row in enumerate(rows, 1)],
                [first, *(widths[n] for n in block)],
                {0, *(place for place, n in enumerate(block, 1) if n in right)},
            )


def _width(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _blocks(widths: Sequence[int], room: int) -> list[list[int]]:
    blocks: list[list[int]] = [[]]
    for n in range(len(widths)):
        if blocks[-1] and _width([widths[column] for column in [*blocks[-1], n]]) > room:
            blocks.append([])
        blocks[-1].append(n)
    return blocks


def _print_block(
    header: Sequence[str], rows: Sequence[Sequence[str]], widths: Sequence[int], right: Collection[int]
) -> None:
    def lines(row: Sequence[str]) -> list[str]:
        cells = [
            textwrap.wrap(cell, width) if len(cell) > width else [cell] for cell, width in zip(row, widths, strict=True)
        ]
        return [
            _GAP.join(
                (str.rjust if n in right else str.ljust)(cell[line] if line < len(cell) else "", width)
                for n, (cell, width) in enumerate(zip(cells, widths, strict=True))
            ).rstrip()
            for line in range(max(map(len, cells)))
        ]

    if header:
        out.print("\n".join(lines(header)), style="bold")
    if rows:
        out.print("\n".join(line for row in rows for line in lines(row)))
