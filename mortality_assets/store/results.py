"""Computed rows and their ledger entries. Rows are stored once for each distinct content, whatever the release."""

from collections import OrderedDict
from collections.abc import Iterable
from itertools import count

import polars as pl
from duckdb import DuckDBPyConnection

from mortality_assets.graph import Table
from mortality_assets.store.ledger import Entry, read_ledger, write_entries

_CACHE_BYTES = 192 * 2**20
_BATCH_BYTES = 32 * 2**20


def rows_table(name: str) -> str:
    """Where a table's rows are kept."""
    return f'store."{name}_rows"'


class Results:
    """Reads and writes results. Writes gather until `commit`, which stores rows and entries in one transaction."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection
        self.ledger = read_ledger(connection)
        entries = self.ledger.values()
        self._by_fingerprint = {(entry.asset, entry.fingerprint): entry for entry in entries}
        self._by_content = {(e.asset, e.content_hash): e.result for e in entries if e.result is not None}
        self._new_rows: dict[tuple[str, int], pl.DataFrame] = {}
        self._new_entries: list[Entry] = []
        self._cache: OrderedDict[int, pl.DataFrame] = OrderedDict()
        self._cached_bytes = 0
        self._replaced: set[str] = set()
        self._ids = count(max((entry.result or 0 for entry in entries), default=0) + 1)

    def declare(self, tables: Iterable[Table]) -> None:
        """Creates missing tables and columns, and drops rows that no entry refers to any more."""
        stored = {
            (table, column): sql_type
            for table, column, sql_type in self._connection.sql(
                "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE schema_name = 'store'"
            ).fetchall()
        }
        statements = []
        for table in tables:
            name = rows_table(table.name)
            if (f"{table.name}_rows", "_result") not in stored:
                columns = ", ".join(f'"{column.name}" {column.sql_type}' for column in table.columns)
                statements.append(f"CREATE TABLE {name} (_result BIGINT, {columns})")
                continue
            for column in table.columns:
                sql_type = stored.get((f"{table.name}_rows", column.name))
                if sql_type is None:
                    statements.append(f'ALTER TABLE {name} ADD "{column.name}" {column.sql_type}')
                elif sql_type != column.sql_type:
                    statements.append(f'ALTER TABLE {name} ALTER "{column.name}" TYPE {column.sql_type}')
            statements.append(_prune(table.name))
        self._connection.execute(f"BEGIN; {'; '.join(statements)}; COMMIT")

    def prune(self) -> None:
        """Drops the rows that this build has replaced."""
        self.commit()
        for name in self._replaced:
            self._connection.execute(_prune(name))
        live = {entry.result for entry in self.ledger.values()}
        self._by_content = {key: result for key, result in self._by_content.items() if result in live}
        self._by_fingerprint = {(entry.asset, entry.fingerprint): entry for entry in self.ledger.values()}
        self._replaced.clear()

    def find(self, asset: str, fingerprint: str) -> Entry | None:
        """An entry of any release with this fingerprint."""
        return self._by_fingerprint.get((asset, fingerprint))

    def add_rows(self, table: Table, content_hash: str, frame: pl.DataFrame) -> int:
        """The number under which these rows are stored."""
        if (table.name, content_hash) not in self._by_content:
            result = self._by_content[table.name, content_hash] = next(self._ids)
            self._new_rows[table.name, result] = frame
            self._remember(result, frame)
        return self._by_content[table.name, content_hash]

    def add_entry(self, entry: Entry) -> None:
        """Records a partition."""
        previous = self.ledger.get((entry.asset, entry.release_date))
        if previous and previous.result is not None:
            self._replaced.add(entry.asset)
        self.ledger[entry.asset, entry.release_date] = self._by_fingerprint[entry.asset, entry.fingerprint] = entry
        self._new_entries.append(entry)
        if sum(frame.estimated_size() for frame in self._new_rows.values()) > _BATCH_BYTES:
            self.commit()

    def commit(self) -> None:
        """Stores what was added, all or none."""
        if not self._new_entries:
            return
        self._connection.begin()
        for name in dict.fromkeys(name for name, _ in self._new_rows):
            frames = [
                frame.with_columns(_result=pl.lit(result, pl.Int64))
                for (table, result), frame in self._new_rows.items()
                if table == name
            ]
            self._connection.register("incoming", pl.concat(frames))
            self._connection.execute(f"INSERT INTO {rows_table(name)} BY NAME FROM incoming")
        write_entries(self._connection, self._new_entries)
        self._connection.commit()
        self._new_rows, self._new_entries = {}, []

    def frame(self, table: Table, entry: Entry) -> pl.DataFrame:
        """A partition's rows."""
        if entry.result is None:
            return table.schema.to_frame()
        if entry.result in self._cache:
            self._cache.move_to_end(entry.result)
            return self._cache[entry.result]
        frame = self._new_rows.get((table.name, entry.result))
        if frame is None:
            columns = ", ".join(f'"{name}"' for name in table.schema)
            query = f"SELECT {columns} FROM {rows_table(table.name)} WHERE _result = {entry.result}"
            frame = self._connection.sql(query).pl().cast(table.schema).sort([column.name for column in table.key])
        self._remember(entry.result, frame)
        return frame

    def _remember(self, result: int, frame: pl.DataFrame) -> None:
        self._cache[result] = frame
        self._cached_bytes += int(frame.estimated_size())
        while self._cached_bytes > _CACHE_BYTES and len(self._cache) > 1:
            self._cached_bytes -= int(self._cache.popitem(last=False)[1].estimated_size())


def _prune(name: str) -> str:
    live = f"SELECT result FROM store.entries WHERE asset = '{name}' AND result IS NOT NULL"
    return f"DELETE FROM {rows_table(name)} WHERE _result NOT IN ({live})"
