"""What an analyst sees: commented views of each table, the bookkeeping tables, and the macros."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files

import polars as pl
from duckdb import DuckDBPyConnection

from mortality_assets.graph import Column, Table
from mortality_assets.graph.columns import RELEASE_DATE
from mortality_assets.store import selects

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
    """Replaces the listings, and the views and macros if they have changed, in one transaction."""
    connection.begin()
    for listing in listings:
        connection.register("incoming", listing.frame())
        connection.execute(f'CREATE OR REPLACE TABLE "{listing.name}" AS FROM incoming')
        connection.unregister("incoming")
        connection.execute(_comments("TABLE", listing.name, listing.description, listing.columns))
    has_rows = connection.sql("SELECT DISTINCT asset FROM store.entries WHERE result IS NOT NULL").fetchall()
    scripts = [
        f"CREATE SCHEMA IF NOT EXISTS {LATEST}",
        *(_views(table, has_stored_rows=(table.name,) in has_rows) for table in tables),
        *_stage_views(tables),
        *macro_scripts(),
    ]
    version = hashlib.sha256("\n".join(scripts).encode()).hexdigest()
    connection.execute("CREATE TABLE IF NOT EXISTS store.catalog (version VARCHAR)")
    if connection.sql("FROM store.catalog").fetchall() != [(version,)]:
        _drop_views_except(connection, {table.name for table in tables})
        for script in scripts:
            connection.execute(script)
        connection.execute(f"DELETE FROM store.catalog; INSERT INTO store.catalog VALUES ('{version}')")
    connection.commit()


def _drop_views_except(connection: DuckDBPyConnection, declared: set[str]) -> None:
    """A table that is no longer declared would go stale unmarked. Its rows stay, in case it comes back."""
    for (name,) in connection.sql(f"SELECT view_name FROM duckdb_views() WHERE schema_name = '{LATEST}'").fetchall():
        if name not in declared:
            connection.execute(
                f'DROP VIEW {LATEST}."{name}"; DROP VIEW main."{name}"; DROP MACRO TABLE IF EXISTS store."{name}_at"'
            )


def _views(table: Table, *, has_stored_rows: bool) -> str:
    """The table for every release and for its newest, and the macro `store.<table>_at(day)` for any one."""

    def select(day: str | None) -> str:
        # A view has stored rows if an earlier version stored it, and some releases are not yet rebuilt.
        if has_stored_rows and not table.is_stored:
            return f"{selects.rows(table, day)} UNION ALL {selects.stored_rows(table, day)}"
        return selects.rows(table, day)

    newest = f"SELECT max(release_date) FROM store.entries WHERE asset = '{table.name}' AND row_count > 0"
    columns = (RELEASE_DATE, *table.columns)
    about = f"{table.name}, for the newest release in which it has rows. {table.description}"
    statements = [
        f'CREATE OR REPLACE VIEW "{table.name}" AS {select(None)}',
        f'CREATE OR REPLACE MACRO store."{table.name}_at"(_day) AS TABLE {select("_day")}',
        f'CREATE OR REPLACE VIEW {LATEST}."{table.name}" AS {select(f"({newest})")}',
        _comments("VIEW", table.name, table.description, columns),
        _comments("VIEW", table.name, about, columns, schema=LATEST),
    ]
    return "; ".join(statements)


def _stage_views(tables: Sequence[Table]) -> Iterator[str]:
    """Each of the pipeline's tables for all panels together: `panel_counts`, and `store.panel_counts_at(day)`."""
    for stage in dict.fromkeys(table.stage for table in tables if table.stage):
        parts = [table for table in tables if table.stage == stage]
        every, one = (" UNION ALL ".join(selects.rows(part, day) for part in parts) for day in (None, "_day"))
        yield f'CREATE OR REPLACE VIEW "panel_{stage}" AS {every}'
        yield f'CREATE OR REPLACE MACRO store."panel_{stage}_at"(_day) AS TABLE {one}'
        yield _comments("VIEW", f"panel_{stage}", parts[0].description, (RELEASE_DATE, *parts[0].columns))


def _comments(kind: str, name: str, description: str, columns: Sequence[Column], *, schema: str = "main") -> str:
    target = f'{schema}."{name}"'
    statements = [f"COMMENT ON {kind} {target} IS {_literal(description)}"]
    statements += [f'COMMENT ON COLUMN {target}."{column.name}" IS {_literal(column.comment)}' for column in columns]
    return "; ".join(statements)


def _literal(text: str) -> str:
    return "'" + " ".join(text.split()).replace("'", "''") + "'"
