"""Makes Dagster's SQLite event log quick enough for thousands of events a run.

For every event, Dagster makes new database engines, compiles its statements again, inspects its schema and waits for
the disk. It has no setting for that, so this module replaces three of the storage's methods for a while. Any other
storage, such as Postgres, is left alone.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import dagster as dg
import sqlalchemy

_CONNECT = "_connect"
_ABOUT_THE_SCHEMA = ("has_table", "_has_asset_key_index_cols_on_connection")
_BUSY_SECONDS = 60


@contextmanager
def kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """Keeps the log's connections, and what is known of its schema, until the block ends."""
    storage: Any = instance.event_log_storage
    methods = (_CONNECT, *_ABOUT_THE_SCHEMA)
    if _CONNECT in vars(storage) or not all(hasattr(storage, name) for name in (*methods, "conn_string_for_shard")):
        yield
        return
    connect_anew, has_table, has_columns = (getattr(storage, name) for name in methods)
    with ExitStack() as stack:

        @cache
        def engine(shard: str) -> sqlalchemy.Engine:
            with connect_anew(shard):  # Creates the file and its tables.
                made = sqlalchemy.create_engine(
                    storage.conn_string_for_shard(shard), connect_args={"timeout": _BUSY_SECONDS}
                )
            # With a write-ahead log this is safe: a power cut may lose the last events, and cannot damage the file.
            sqlalchemy.event.listen(made, "connect", lambda opened, _: opened.execute("PRAGMA synchronous = NORMAL"))
            stack.callback(made.dispose)
            return made

        with storage.index_connection() as connection:
            columns_exist = has_columns(connection)
        replacements = (lambda shard: engine(shard).begin(), cache(has_table), lambda connection: columns_exist)
        for name, replacement in zip(methods, replacements, strict=True):
            setattr(storage, name, replacement)
            stack.callback(delattr, storage, name)
        yield
