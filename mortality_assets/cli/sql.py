"""`mortality sql`."""

import sys
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mortality_assets.atomic import replacing
from mortality_assets.cli.alarms import warn_of_failed_checks, warn_of_the_home
from mortality_assets.cli.destination import checked_destination
from mortality_assets.cli.tabular import for_people, print_rows, write_csv
from mortality_assets.cli.terminal import SIMULATED, Demo, counted, errors
from mortality_assets.errors import MortalityError
from mortality_assets.home import Home
from mortality_assets.store.questions import is_simulated

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation

_ROWS_SHOWN = 200
_ROW_GROUP = 250_000


def command(
    query: Annotated[str, typer.Argument(help="DuckDB SQL, or - to read it from standard input.")],
    as_csv: Annotated[bool, typer.Option("--csv", help="Write every row as CSV, at full precision.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every row to a .parquet or .csv file.")
    ] = None,
    demo: Demo = False,
) -> None:
    """Query the published database. Try: mortality sql "FROM excess()"."""
    from mortality_assets.store.query import connect

    path = checked_destination(out, [".csv"] if as_csv else [".parquet", ".csv"]) if out else None
    home = Home.locate(demo=demo)
    with connect(home) as connection:
        warn_of_the_home(home, connection)
        text = sys.stdin.read() if query == "-" else query
        if path:
            errors.print(f"Wrote {counted(_save(connection, text, path), 'row')} to {path}")
        elif (result := connection.execute(text)) and result.description:
            if as_csv:
                write_csv(result, sys.stdout)
            else:
                _show(result)
        warn_of_failed_checks(connection, text)


def _columns(result: "DuckDBPyConnection | DuckDBPyRelation") -> list[str]:
    return [column[0] for column in result.description or ()]


def _save(connection: "DuckDBPyConnection", query: str, path: Path) -> int:
    simulated = is_simulated(connection)
    with replacing(path) as partial:
        if path.suffix.lower() == ".parquet":
            if (relation := connection.sql(query)) is not None:
                return _write_parquet(relation, partial, simulated)
        elif (result := connection.execute(query)) and result.description:
            with partial.open("w", encoding="utf-8", newline="") as file:
                return write_csv(result, file)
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


def _show(result: "DuckDBPyConnection") -> None:
    rows = result.fetchmany(_ROWS_SHOWN + 1)
    columns = list(zip(*rows[:_ROWS_SHOWN], strict=True))
    numeric = {n for n, column in enumerate(columns) if any(type(value) in (int, float, Decimal) for value in column)}
    print_rows(_columns(result), list(zip(*map(for_people, columns), strict=True)), numeric)
    if len(rows) > _ROWS_SHOWN:
        errors.print(f"Only the first {_ROWS_SHOWN} rows are shown. --csv gives all.", style="yellow")
