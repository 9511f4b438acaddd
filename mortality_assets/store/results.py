"""Computed rows and their ledger entries. Releases with the same content share it, and a view stores no rows."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from itertools import count

import polars as pl
from duckdb import DuckDBPyConnection

from mortality_assets.graph import Table
from mortality_assets.store import selects, versions
from mortality_assets.store.frame_cache import FrameCache, size_of
from mortality_assets.store.ledger import Entry, read_ledger, write_entries
from mortality_assets.store.versions import Series, rows_table, value_of

_BATCH_BYTES = 64 * 2**20


class Results:
    """Reads and writes results. Writes gather until `commit`, which stores rows and entries in one transaction."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection
        self.ledger = read_ledger(connection)
        self._index()
        self._series: dict[Table, list[Series]] = defaultdict(list)
        self._new_entries: list[Entry] = []
        self._new_bytes = 0
        self.cache = FrameCache()
        self._replaced: set[str] = set()
        self._ids = count(max((entry.result or 0 for entry in self.ledger.values()), default=0) + 1)

    def declare(self, tables: Iterable[Table]) -> None:
        """Creates missing tables and columns."""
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
                if table.is_stored:
                    columns = ", ".join(f'"{column.name}" {column.sql_type}' for column in table.columns)
                    statements.append(f"CREATE TABLE {name} (_result BIGINT, _first INTEGER, _last INTEGER, {columns})")
                continue
            for column in table.columns:
                sql_type = stored.get((f"{table.name}_rows", column.name))
                if sql_type is None:
                    statements.append(f'ALTER TABLE {name} ADD "{column.name}" {column.sql_type}')
                elif sql_type != column.sql_type:
                    statements.append(f'ALTER TABLE {name} ALTER "{column.name}" TYPE {column.sql_type}')
        if statements:
            self._connection.execute(f"BEGIN; {'; '.join(statements)}; COMMIT")

    def prune(self) -> None:
        """Drops the rows that builds have replaced."""
        self.commit()
        if names := self._connection.sql("SELECT DISTINCT asset FROM store.replaced").fetchall():
            deletions = "; ".join(versions.prune(name) for (name,) in names)
            self._connection.execute(f"BEGIN; {deletions}; DELETE FROM store.replaced; COMMIT")
            self._index()

    def find(self, asset: str, fingerprint: str) -> Entry | None:
        """An entry of any release with this fingerprint."""
        return self._by_fingerprint.get((asset, fingerprint))

    def add_rows(self, table: Table, content_hash: str, frame: pl.DataFrame) -> tuple[int | None, int]:
        """The series and the version under which these rows are stored. A view's are under none."""
        key = table.name, content_hash
        self.cache.put(key, frame)
        if not table.is_stored or frame.is_empty():
            return None, 0
        if key not in self._by_content:
            series = self._series[table]
            if not series and table.name in self._newest:
                series.append(Series.load(self._connection, table, *self._newest[table.name]))
            if not series or not series[-1].extend(frame):
                series.append(Series.start(table, self._unused_id(table), frame))
            self._by_content[key] = self._newest[table.name] = series[-1].result, series[-1].version
            self._new_bytes += size_of(frame)
        return self._by_content[key]

    def add_entry(self, entry: Entry) -> None:
        """Records a partition."""
        previous = self.ledger.get((entry.asset, entry.release_date))
        if (
            previous
            and previous.result is not None
            and (previous.result, previous.version) != (entry.result, entry.version)
        ):
            self._replaced.add(entry.asset)
        self.ledger[entry.asset, entry.release_date] = self._by_fingerprint[entry.asset, entry.fingerprint] = entry
        self._new_entries.append(entry)
        if self._new_bytes > _BATCH_BYTES:
            self.commit()

    def commit(self) -> None:
        """Stores what was added, all or none."""
        if not self._new_entries:
            return
        self._connection.begin()
        for table, series in self._series.items():
            versions.write(self._connection, table, series)
        write_entries(self._connection, list({(e.asset, e.release_date): e for e in self._new_entries}.values()))
        if self._replaced:
            self._connection.execute("INSERT INTO store.replaced SELECT unnest(?)", [sorted(self._replaced)])
        self._connection.commit()
        self._series.clear()
        self._new_entries, self._new_bytes, self._replaced = [], 0, set()

    def frame(self, table: Table, entry: Entry) -> pl.DataFrame:
        """A partition's rows."""
        if not entry.row_count:
            return table.schema.to_frame()
        key = table.name, entry.content_hash
        if (cached := self.cache.get(key)) is not None:
            return cached
        if entry.result is None:
            frame = self.run_view(table, entry.release_date)
        else:
            if table in self._series:
                self.commit()
            columns = ", ".join(
                f'{value_of(column, str(entry.version))} AS "{column.name}"' for column in table.columns
            )
            where = f"_result = {entry.result} AND _first <= {entry.version} AND _last >= {entry.version}"
            frame = self._connection.sql(f"SELECT {columns} FROM {rows_table(table.name)} r WHERE {where}").pl()
        frame = table.in_order(frame.cast(table.schema))
        self.cache.put(key, frame)
        return frame

    def run_view(self, view: Table, release: date) -> pl.DataFrame:
        """What a view gives for a release, whose inputs are valid."""
        if any(entry.asset != view.name for entry in self._new_entries):
            self.commit()
        frame: pl.DataFrame = self._connection.sql(selects.view_rows(view, f"DATE '{release}'")).pl()
        return frame.drop("release_date")

    def _index(self) -> None:
        entries = self.ledger.values()
        self._by_fingerprint = {(entry.asset, entry.fingerprint): entry for entry in entries}
        self._by_content = {(e.asset, e.content_hash): (e.result, e.version) for e in entries if e.result is not None}
        self._newest = {
            asset: where for (asset, _), where in sorted(self._by_content.items(), key=lambda item: item[1])
        }

    def _unused_id(self, table: Table) -> int:
        """A build that was stopped before it pruned may have left rows under numbers that no entry has."""
        if not self._series[table][1:]:
            highest = self._connection.sql(f"SELECT max(_result) FROM {rows_table(table.name)}").fetchall()[0][0]
            self._ids = count(max(next(self._ids), (highest or 0) + 1))
        return next(self._ids)
