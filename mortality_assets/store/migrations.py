"""The database's format version, and the steps that lead to it.

A step is never edited once released: a change of format is a new step at the end. Result tables are not listed here;
`Results.declare` creates them, and adds new columns to them, from the assets' declarations.
"""

from collections.abc import Callable
from pathlib import Path

from duckdb import DuckDBPyConnection

from mortality_assets.errors import StoreError


def _version_rows(connection: DuckDBPyConnection) -> str:
    """Format 2 stores a row once for a run of results (see `versions`). Each result of format 1 is a series of one."""
    names = connection.sql(
        "SELECT table_name FROM duckdb_columns() WHERE schema_name = 'store' AND column_name = '_result'"
    ).fetchall()
    statements = [
        "ALTER TABLE store.entries ADD version INTEGER DEFAULT 0",
        "CREATE TABLE store.replaced (asset VARCHAR NOT NULL)",
    ]
    for (name,) in names:
        statements += [
            f'ALTER TABLE store."{name}" ADD _first INTEGER DEFAULT 0',
            f'ALTER TABLE store."{name}" ADD _last INTEGER DEFAULT 2147483647',
            f"INSERT INTO store.replaced VALUES ('{name.removesuffix('_rows')}')",
        ]
    return "; ".join(statements)


STEPS: tuple[str | Callable[[DuckDBPyConnection], str], ...] = (
    """
    CREATE SCHEMA store;
    CREATE TABLE store.format (version INTEGER NOT NULL);
    INSERT INTO store.format VALUES (0);
    CREATE TABLE store.entries (
        asset VARCHAR NOT NULL, release_date DATE NOT NULL, fingerprint VARCHAR NOT NULL, content_hash VARCHAR NOT NULL,
        result BIGINT, row_count BIGINT NOT NULL, absent VARCHAR, notes VARCHAR[] NOT NULL,
        computed_at TIMESTAMP NOT NULL
    );
    """,
    _version_rows,
)
"""SQL, or a function that writes it."""


def format_version(connection: DuckDBPyConnection, path: Path) -> int:
    """The version that a database records, 0 for an empty one. A version from the future is refused."""
    if not connection.sql("FROM duckdb_tables() WHERE schema_name = 'store' AND table_name = 'format'").fetchall():
        return 0
    version: int = connection.sql("SELECT version FROM store.format").fetchall()[0][0]
    if version > len(STEPS):
        raise StoreError(
            f"{path}: written by a newer mortality-assets (format {version}; this one knows {len(STEPS)}). Upgrade"
        )
    return version


def migrate(connection: DuckDBPyConnection, path: Path) -> None:
    """Brings a database to the current format, one whole step at a time."""
    start = format_version(connection, path)
    for version, step in enumerate(STEPS[start:], start + 1):
        script = step if isinstance(step, str) else step(connection)
        connection.execute(f"BEGIN; {script}; UPDATE store.format SET version = {version}; COMMIT")
