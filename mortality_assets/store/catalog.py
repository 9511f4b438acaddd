"""What an analyst sees: commented views of each table, the bookkeeping tables, and the macros."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

import polars as pl
from duckdb import DuckDBPyConnection

from mortality_assets.graph import Column, Table
from mortality_assets.graph.columns import RELEASE_DATE
from mortality_assets.store.results import rows_table

LATEST = "latest"
"""The schema whose views hold each table's newest release that has rows."""


@dataclass(frozen=True)
class Listing:
    """A table about the store itself, written whole at each publication."""

    name: str
    description: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[object]]

    def frame(self) -> pl.DataFrame:
        """The rows, typed."""
        return pl.DataFrame(self.rows, schema={column.name: column.dtype for column in self.columns}, orient="row")


def macro_scripts() -> list[str]:
    """The SQL files of `store/macros`, in name order."""
    scripts = sorted(files("mortality_assets.store").joinpath("macros").iterdir(), key=lambda file: file.name)
    return [script.read_text(encoding="utf-8") for script in scripts if script.name.endswith(".sql")]


def write_catalog(connection: DuckDBPyConnection, tables: Sequence[Table], listings: Sequence[Listing]) -> None:
    """Replaces the views, listings and macros in one transaction."""
    connection.begin()
    for listing in listings:
        connection.register("incoming", listing.frame())
        connection.execute(f'CREATE OR REPLACE TABLE "{listing.name}" AS FROM incoming')
        connection.unregister("incoming")
        comment(connection, "TABLE", listing.name, listing.description, listing.columns)
    connection.execute(f"CREATE SCHEMA IF NOT EXISTS {LATEST}")
    for table in tables:
        _write_views(connection, table)
    for script in macro_scripts():
        connection.execute(script)
    connection.commit()


def _write_views(connection: DuckDBPyConnection, table: Table) -> None:
    selected = ", ".join(f'r."{column.name}"' for column in table.columns)
    every = (
        f"SELECT e.release_date, {selected} FROM {rows_table(table.name)} r "
        f"JOIN store.entries e ON r._result = e.result WHERE e.asset = '{table.name}'"
    )
    newest = f"SELECT max(release_date) FROM store.entries WHERE asset = '{table.name}' AND row_count > 0"
    connection.execute(
        f'CREATE OR REPLACE VIEW "{table.name}" AS {every}; '
        f'CREATE OR REPLACE VIEW {LATEST}."{table.name}" AS {every} AND e.release_date = ({newest})'
    )
    columns = (RELEASE_DATE, *table.columns)
    comment(connection, "VIEW", table.name, table.description, columns)
    about = f"{table.name}, for the newest release in which it has rows. {table.description}"
    comment(connection, "VIEW", table.name, about, columns, schema=LATEST)


def comment(
    connection: DuckDBPyConnection,
    kind: str,
    name: str,
    description: str,
    columns: Sequence[Column],
    *,
    schema: str = "main",
) -> None:
    """Comments a table or view, and each of its columns."""
    target = f'{schema}."{name}"'
    statements = [f"COMMENT ON {kind} {target} IS {_literal(description)}"]
    statements += [f'COMMENT ON COLUMN {target}."{column.name}" IS {_literal(column.comment)}' for column in columns]
    connection.execute("; ".join(statements))


def _literal(text: str) -> str:
    return "'" + " ".join(text.split()).replace("'", "''") + "'"
