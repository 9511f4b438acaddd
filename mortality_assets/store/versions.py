"""Stores a row again only when it changes.

Results of a table that share many rows are the versions 0, 1, 2... of one series, which `_result` numbers. A stored
row belongs to the versions from `_first` to `_last`. A result with few rows in common with the one before it starts a
new series. A column that `ages` is stored less the version, so that a row which has only aged stays the same.
"""

from dataclasses import dataclass, field
from typing import Self

import polars as pl
from duckdb import DuckDBPyConnection

from mortality_assets.graph import Column, Table

OPEN = 2**31 - 1
"""`_last` of the rows of a series' newest version."""
_LEAST_SHARED = 0.25


def rows_table(name: str) -> str:
    """Where a table's rows are kept."""
    return f'store."{name}_rows"'


def value_of(column: Column, version: str) -> str:
    """SQL for a column of the stored row `r`, in a version."""
    return f'(r."{column.name}" + {version})' if column.ages else f'r."{column.name}"'


@dataclass
class Series:
    """A series while versions are added to it. `write` stores them."""

    table: Table
    result: int
    version: int
    """The newest version."""
    stored_version: int
    """The newest version that the database has, or -1."""
    rows: pl.DataFrame
    """The newest version, with `_first` and `_hash`."""
    ended: list[pl.DataFrame] = field(default_factory=list)
    """The rows that an added version lacks, with `_first` and `_last`."""

    @classmethod
    def start(cls, table: Table, result: int, frame: pl.DataFrame) -> Self:
        """A new series, with the frame as its version 0."""
        return cls(table, result, 0, -1, _marked(frame, 0))

    @classmethod
    def load(cls, connection: DuckDBPyConnection, table: Table, result: int, newest_in_use: int) -> Self:
        """A stored series."""
        of_series = f"FROM {rows_table(table.name)} WHERE _result = {result}"
        columns = ", ".join(f'"{name}"' for name in table.schema)
        stored = connection.sql(f"SELECT {columns}, _first {of_series} AND _last = {OPEN}").pl()
        # A version that no release uses any more may have left its marks on rows of other versions.
        marks = connection.sql(f"SELECT max(_first), max(nullif(_last, {OPEN})) + 1 {of_series}").fetchall()[0]
        version = max(newest_in_use, *(mark or 0 for mark in marks))
        rows = _marked(stored.drop("_first").cast(table.schema), 0).with_columns(stored["_first"])
        return cls(table, result, version, version, rows)

    def extend(self, frame: pl.DataFrame) -> bool:
        """Makes the frame the next version, unless the two share too few rows. Returns whether it did."""
        ageing = [column.name for column in self.table.columns if column.ages]
        new = _marked(frame.with_columns(pl.col(ageing) - (self.version + 1)), self.version + 1)
        kept = self.rows["_hash"].is_in(new["_hash"].implode())
        if kept.sum() < _LEAST_SHARED * frame.height:
            return False
        added = new.filter(~pl.col("_hash").is_in(self.rows["_hash"].implode()))
        self.ended.append(self.rows.filter(~kept).drop("_hash").with_columns(_last=pl.lit(self.version, pl.Int32)))
        self.rows = pl.concat([self.rows.filter(kept), added], rechunk=True)
        self.version += 1
        return True

    def changes(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The rows that the database lacks, and the stored rows that have ended."""
        is_new = pl.col("_first") > self.stored_version
        current = self.rows.filter(is_new).drop("_hash").with_columns(_last=pl.lit(OPEN, pl.Int32))
        rows = pl.concat([*self.ended, current]).with_columns(_result=pl.lit(self.result, pl.Int64))
        return rows.filter(is_new), rows.filter(~is_new)


def write(connection: DuckDBPyConnection, table: Table, series: list[Series]) -> None:
    """Stores the versions that were added to some series of a table, inside the caller's transaction."""
    new, ended = (pl.concat(frames) for frames in zip(*(one.changes() for one in series), strict=True))
    if ended.height:
        same = " AND ".join(
            f'r."{name}" IS NOT DISTINCT FROM i."{name}"' for name in ["_result", "_first", *table.schema]
        )
        connection.register("incoming", ended)
        connection.execute(
            f"UPDATE {rows_table(table.name)} r SET _last = i._last FROM incoming i WHERE r._last = {OPEN} AND {same}"
        )
    # In this order, neighbouring rows are alike, and compress well.
    connection.register("incoming", new.sort("_result", "_first", *(column.name for column in table.key)))
    connection.execute(f"INSERT INTO {rows_table(table.name)} BY NAME FROM incoming")


def prune(name: str) -> str:
    """SQL that drops the rows of a table that no release uses."""
    return (
        f"DELETE FROM {rows_table(name)} r WHERE NOT EXISTS (FROM store.entries e WHERE e.asset = '{name}' "
        "AND e.result = r._result AND e.version BETWEEN r._first AND r._last)"
    )


def _marked(frame: pl.DataFrame, first: int) -> pl.DataFrame:
    """Rows are compared by their 64-bit hashes. Of a million rows, two collide with a chance of 3e-8."""
    return frame.with_columns(_first=pl.lit(first, pl.Int32), _hash=frame.hash_rows())
