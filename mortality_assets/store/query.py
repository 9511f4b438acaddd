"""Reads the published database."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import duckdb

from mortality_assets.errors import MortalityError, StoreError
from mortality_assets.home import Home
from mortality_assets.store.publishing import sound_snapshot

if TYPE_CHECKING:
    import polars as pl

_RAISED_BY_A_MACRO = "Invalid Input Error: "


class QueryError(MortalityError):
    """SQL that DuckDB refuses."""


@contextmanager
def connect(home: Home) -> Iterator[duckdb.DuckDBPyConnection]:
    """A read-only connection to the newest published results. It blocks no build."""
    path = sound_snapshot(home) or home.database
    if not path.exists():
        raise StoreError(
            f"{home.database}: nothing is published yet. Run `mortality build`, or add --demo after `mortality demo`"
        )
    try:
        connection = duckdb.connect(path, read_only=True)
    except duckdb.Error as error:
        raise StoreError(f"{home.database}: cannot be opened: {error}. `mortality build` publishes it anew") from error
    with connection:
        connection.execute("SET enable_progress_bar = false")
        try:
            yield connection
        except duckdb.Error as error:
            raise QueryError(str(error).removeprefix(_RAISED_BY_A_MACRO)) from error


def query(home: Home, sql: str, parameters: Sequence[object] = ()) -> "pl.DataFrame":
    """The result of one query."""
    with connect(home) as connection:
        frame: pl.DataFrame = connection.sql(sql, params=list(parameters) or None).pl()
        return frame
