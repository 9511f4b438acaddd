"""`mortality sql`."""

import csv
import sys
from decimal import Decimal
from typing import Annotated

import typer

from mortality_assets.cli.terminal import SIMULATED, Demo, errors, print_table
from mortality_assets.home import Home

_ROWS_SHOWN = 200
_ROWS_FETCHED = 10_000


def command(
    query: Annotated[str, typer.Argument(help="DuckDB SQL, or - to read it from standard input.")],
    as_csv: Annotated[bool, typer.Option("--csv", help="Write every row as CSV, at full precision.")] = False,
    demo: Demo = False,
) -> None:
    """Query the published database. Try: mortality sql "FROM ae_by_baseline()"."""
    from mortality_assets.store.query import connect

    with connect(Home.locate(demo=demo)) as connection:
        simulated, behind = connection.sql(
            "SELECT bool_or(simulated), count_if(NOT up_to_date) FROM releases"
        ).fetchall()[0]
        if simulated:
            errors.print(SIMULATED, style="yellow")
        if behind:
            errors.print(f"Releases not up to date: {behind}. Run `mortality build`.", style="yellow")
        result = connection.execute(sys.stdin.read() if query == "-" else query)
        columns = [column[0] for column in result.description or ()]
        if not columns:
            return
        if as_csv:
            writer = csv.writer(sys.stdout, lineterminator="\n")
            rows = result.fetchmany(_ROWS_FETCHED)  # First, so that a failed query writes no header.
            writer.writerow(columns)
            while rows:
                writer.writerows([str(v).lower() if isinstance(v, bool) else v for v in row] for row in rows)
                rows = result.fetchmany(_ROWS_FETCHED)
            return
        rows = result.fetchmany(_ROWS_SHOWN + 1)
        numeric = {n for row in rows for n, value in enumerate(row) if type(value) in (int, float, Decimal)}
        print_table(columns, [[_cell(value) for value in row] for row in rows[:_ROWS_SHOWN]], numeric)
        if len(rows) > _ROWS_SHOWN:
            errors.print(f"Only the first {_ROWS_SHOWN} rows are shown. --csv gives all.", style="yellow")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}" if abs(value) >= 1000 else f"{value:.5g}"
    return "NULL" if value is None else str(value)
