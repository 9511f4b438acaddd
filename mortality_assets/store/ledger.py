"""The ledger: for each asset and release, what is stored and what it was computed from."""

from dataclasses import dataclass
from datetime import date, datetime

import polars as pl
from duckdb import DuckDBPyConnection


@dataclass(frozen=True)
class Entry:
    """One partition of a table, or one check of it."""

    asset: str
    release_date: date
    fingerprint: str
    """Covers the code, the settings and the inputs' content. The result is valid for as long as it matches."""
    content_hash: str
    result: int | None
    """The series of stored rows that holds the partition's. None for an empty partition, and for a view."""
    row_count: int
    absent: str | None
    """Why there is no result."""
    notes: tuple[str, ...]
    """A table's caveats, or a check's problems."""
    computed_at: datetime
    """In UTC."""
    version: int = 0
    """Which version of the series `result`."""


Ledger = dict[tuple[str, date], Entry]

_SCHEMA = pl.Schema(
    {
        "asset": pl.String(),
        "release_date": pl.Date(),
        "fingerprint": pl.String(),
        "content_hash": pl.String(),
        "result": pl.Int64(),
        "row_count": pl.Int64(),
        "absent": pl.String(),
        "notes": pl.List(pl.String()),
        "computed_at": pl.Datetime("us"),
        "version": pl.Int32(),
    }
)


def read_ledger(connection: DuckDBPyConnection) -> Ledger:
    """Every entry, by asset and release."""
    stored = connection.sql("FROM store.entries").pl()
    rows = stored.select(name for name in _SCHEMA if name in stored.columns).iter_rows(named=True)
    entries = (Entry(**{**row, "notes": tuple(row["notes"])}) for row in rows)
    return {(entry.asset, entry.release_date): entry for entry in entries}


def write_entries(connection: DuckDBPyConnection, entries: list[Entry]) -> None:
    """Replaces these entries, inside the caller's transaction."""
    frame = pl.DataFrame([{**vars(entry), "notes": list(entry.notes)} for entry in entries], schema=_SCHEMA)
    connection.register("incoming", frame)
    connection.execute(
        "DELETE FROM store.entries e USING incoming i WHERE e.asset = i.asset AND e.release_date = i.release_date;"
        "INSERT INTO store.entries BY NAME FROM incoming"
    )
    connection.unregister("incoming")
