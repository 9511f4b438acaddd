"""Gives back the space of deleted rows. DuckDB's file never shrinks, and each publication copies it."""

from contextlib import suppress
from pathlib import Path

import duckdb

from mortality_assets.atomic import PARTIAL

CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "storage_compatibility_version": "v1.0.0",  # or DuckDB 1.x clients cannot open the published copy
    "memory_limit": "384MB",
}
_MOST_FREE = 0.35
_SMALL_BYTES = 32 * 2**20


def compact(path: Path) -> None:
    """Writes a closed database anew if much of it is free, as after an upgrade. A failure leaves it as it was."""
    if path.stat().st_size < _SMALL_BYTES:
        return
    copy = path.with_name(f".{path.name}{PARTIAL}")
    with suppress(duckdb.Error):
        with duckdb.connect(config=CONFIG) as connection:
            connection.execute(f"ATTACH {_literal(path)} AS old (READ_ONLY)")
            sizes = "SELECT free_blocks / total_blocks FROM pragma_database_size() WHERE database_name = 'old'"
            if connection.sql(sizes).fetchall()[0][0] <= _MOST_FREE:
                return
            connection.execute(f"ATTACH {_literal(copy)} AS new; COPY FROM DATABASE old TO new; CHECKPOINT new")
        copy.replace(path)
    copy.unlink(missing_ok=True)


def _literal(path: Path) -> str:
    return "'" + str(path).replace("'", "''") + "'"
