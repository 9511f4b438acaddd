"""`mortality sql`."""

import csv
import sys
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from mortality_assets.atomic import replacing
from mortality_assets.cli.alarms import warn_of_failed_checks
from mortality_assets.cli.destination import checked_destination
from mortality_assets.cli.terminal import SIMULATED, Demo, counted, errors, print_table
from mortality_assets.errors import MortalityError
from mortality_assets.home import Home

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation

_ROWS_SHOWN = 200
_ROWS_FETCHED = 10_000
_ROW_GROUP = 250_000


def command(
    query: Annotated[str, typer.Argument(help="DuckDB SQL, or - to read it from standard input.")],
    as_csv: Annotated[bool, typer.Option("--csv", help="Write every row as CSV, at full precision.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every row to a .parquet or .csv file.")
    ] = None,
    demo: Demo = False,
) -> None:
    """Query the published database. Try: mortality sql "FROM ae_by_baseline()"."""
    from mortality_assets.store.query import connect

    path = checked_destination(out, [".csv"] if as_csv else [".parquet", ".csv"]) if out else None
    with connect(Home.locate(demo=demo)) as connection:
        simulated, behind = connection.sql(
            "SELECT bool_or(simulated), count_if(NOT up_to_date) FROM releases"
        ).fetchall()[0]
        if simulated:
            errors.print(SIMULATED, style="yellow")
        if behind:
            errors.print(f"Releases not up to date: {behind}. Run `mortality build`.", style="yellow")
        text = sys.stdin.read() if query == "-" else query
        if path:
            errors.print(f"Wrote {counted(_save(connection, text, path, simulated), 'row')} to {path}")
        elif (result := connection.execute(text)) and result.description:
            if as_csv:
                _write_csv(result, sys.stdout)
            else:
                _show(result)
        warn_of_failed_checks(connection, text)


def _columns(result: "DuckDBPyConnection | DuckDBPyRelation") -> list[str]:
    return [column[0] for column in result.description or ()]


def _save(connection: "DuckDBPyConnection", query: str, path: Path, simulated: bool) -> int:
    with replacing(path) as partial:
        if path.suffix.lower() == ".parquet":
            if (relation := connection.sql(query)) is not None:
                return _write_parquet(relation, partial, simulated)
        elif (result := connection.execute(query)) and result.description:
            with partial.open("w", encoding="utf-8", newline="") as file:
                return _write_csv(result, file)
        raise MortalityError(f"{path}: not written, because the query gives no table")


def _write_parquet(result: "DuckDBPyRelation", path: Path, simulated: bool) -> int:
    import pyarrow
    from pyarrow.parquet import ParquetWriter

    names = _columns(result)
    if repeated := [name for name in names if names.count(name) > 1]:
        raise MortalityError(f"The query has two columns named {repeated[0]}, which Parquet cannot hold. Rename one")
    batches = result.to_arrow_reader(_ROW_GROUP)
    # A sum of counts is a 128-bit integer, which other tools would read as a decimal or as an object.
    fields = [
        field.with_type(pyarrow.int64()) if str(column[1]) == "HUGEINT" else field
        for field, column in zip(batches.schema, result.description, strict=True)
    ]
    schema = pyarrow.schema(fields, metadata={"data": SIMULATED} if simulated else None)
    written = 0
    try:
        with ParquetWriter(path, schema, compression="zstd") as writer:
            for batch in batches:
                writer.write_batch(batch.cast(schema))
                written += batch.num_rows
    except pyarrow.ArrowException as error:
        raise MortalityError(f"The result cannot be written as Parquet: {error}") from error
    return written


def _write_csv(result: "DuckDBPyConnection", file: TextIO) -> int:
    writer = csv.writer(file, lineterminator="\n")
    rows = result.fetchmany(_ROWS_FETCHED)  # First, so that a failed query writes no header.
    writer.writerow(_columns(result))
    written = 0
    while rows:
        writer.writerows([str(v).lower() if isinstance(v, bool) else v for v in row] for row in rows)
        written += len(rows)
        rows = result.fetchmany(_ROWS_FETCHED)
    return written


def _show(result: "DuckDBPyConnection") -> None:
    rows = result.fetchmany(_ROWS_SHOWN + 1)
    numeric = {n for row in rows for n, value in enumerate(row) if type(value) in (int, float, Decimal)}
    print_table(_columns(result), [[_cell(value) for value in row] for row in rows[:_ROWS_SHOWN]], numeric)
    if len(rows) > _ROWS_SHOWN:
        errors.print(f"Only the first {_ROWS_SHOWN} rows are shown. --csv gives all.", style="yellow")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}" if abs(value) >= 1000 else f"{value:.5g}"
    return "NULL" if value is None else str(value)
