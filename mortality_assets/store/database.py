"""The private database, which one process at a time may open."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from mortality_assets.atomic import PARTIAL, copy_atomically
from mortality_assets.errors import StoreError
from mortality_assets.home import Home
from mortality_assets.store.compaction import CONFIG
from mortality_assets.store.migrations import migrate
from mortality_assets.store.publishing import is_as_published, sound_snapshot, verify_snapshot

_DAMAGE = ("not a valid DuckDB database", "orrupt", "checksum", "Could not read enough bytes", "replaying WAL")


class Busy(StoreError):
    """Another process is building."""


def work_path(home: Home) -> Path:
    """The private database's file."""
    return home.store / "work.duckdb"


@contextmanager
def open_work(
    home: Home, *, wait: bool = True, on_wait: Callable[[], object] = lambda: None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """Takes the home's lock and opens its database. The system frees the lock when a process dies.

    A caller that waits means to build, so for it both copies are checked for damage first.
    """
    home.prepare()
    lock = FileLock(home.store / "build.lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        if not wait:
            raise Busy(f"{home.root}: a build is running") from None
        on_wait()
        lock.acquire()
    try:
        for leftover in home.store.rglob(f".*{PARTIAL}"):
            leftover.unlink()
        if wait:
            verify_snapshot(home)
        with _connect(home, verify=wait) as connection:
            yield connection
    except duckdb.Error as error:
        if is_damage(error):
            _set_aside(work_path(home), error)
        elif not isinstance(error, duckdb.IOException | duckdb.FatalException | duckdb.TransactionException):
            raise
        advice = "Build again" if is_damage(error) else "Check the disk's free space, then build again"
        raise StoreError(f"{work_path(home)}: {error}. The published database is unchanged. {advice}") from error
    finally:
        lock.release()


def is_damage(error: duckdb.Error) -> bool:
    """Whether an error says that the file is broken, as against a full disk or a lock."""
    return isinstance(error, duckdb.SerializationException) or any(sign in str(error) for sign in _DAMAGE)


def _connect(home: Home, *, verify: bool) -> duckdb.DuckDBPyConnection:
    """A lost or damaged file gives way to the published copy, or to an empty one: raw files rebuild the rest."""
    path = work_path(home)
    if path.exists():
        try:
            return _open(path, scan=verify and not is_as_published(home, path))
        except duckdb.Error as error:
            if not is_damage(error) and path.stat().st_size:
                raise
            _set_aside(path, error)
    path.with_name(f"{path.name}.wal").unlink(missing_ok=True)
    if snapshot := sound_snapshot(home):
        copy_atomically(snapshot, path)
    return _open(path, scan=False)


def _open(path: Path, *, scan: bool) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(path, config=CONFIG)
    try:
        migrate(connection, path)
        connection.execute("SET enable_progress_bar = false; SELECT max(fingerprint) FROM store.entries").fetchall()
        if scan:  # DuckDB checks a block only when it reads it, and copying for publication reads none.
            for (name,) in connection.sql(
                "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'store'"
            ).fetchall():
                connection.sql(f'SELECT max(hash(t)) FROM store."{name}" t').fetchall()
    except BaseException:
        connection.close()
        raise
    return connection


def _set_aside(path: Path, error: Exception) -> None:
    aside = path.with_name(f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%S}.duckdb")
    if path.exists():
        path.replace(aside)
        logging.getLogger(__name__).warning("%s is damaged (%s). It was moved to %s", path, error, aside.name)
