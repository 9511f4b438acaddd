"""Publishes a copy of the database, because any open reader would block a writer.

Each copy is a read-only file with a name of its own, and `mortality.duckdb` is a link that is swapped to it. Where
links are not allowed, as on most Windows machines, `mortality.duckdb` is a second copy.
"""

import json
import logging
import stat
import uuid
import zlib
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from mortality_assets.atomic import copy_atomically, write_atomically
from mortality_assets.errors import StoreError
from mortality_assets.home import Home
from mortality_assets.store.compaction import compact

_KEPT_SNAPSHOTS = 2
"""The previous copy stays, for a reader that has resolved the link but not yet opened the file."""


def publish(home: Home, checkpointed: Path, signature: str) -> None:
    """Makes a checkpointed database the published one. `signature` says what it holds."""
    folder = home.store / "published"
    snapshot = folder / f"mortality_{datetime.now(UTC):%Y%m%d_%H%M%S_%f}_{uuid.uuid4().hex[:6]}.duckdb"
    try:
        folder.mkdir(exist_ok=True)
        compact(checkpointed)
        copy_atomically(checkpointed, snapshot)
        snapshot.chmod(stat.S_IRUSR | stat.S_IRGRP | stat.S_IROTH)
        exposed = _expose(home, snapshot)
        state = {"snapshot": snapshot.name, "stamp": _stamp(snapshot), "signature": signature}
        state["checksum"] = _checksum(checkpointed)
        state["exposed"] = _stamp(home.database) if exposed else ""
        write_atomically(folder / "current.json", json.dumps(state).encode())
    except OSError as error:
        raise StoreError(
            f"{home.database}: could not be published: {error.strerror}. The results are stored, and the next build "
            "publishes them"
        ) from error
    for old in sorted(folder.glob("mortality_*.duckdb"))[:-_KEPT_SNAPSHOTS]:
        if old != snapshot:
            with suppress(OSError):  # Windows refuses while an analyst has it open; a later build deletes it.
                old.chmod(stat.S_IRUSR | stat.S_IWUSR)
                old.unlink()
                _wal(old).unlink(missing_ok=True)


def sound_snapshot(home: Home) -> Path | None:
    """The newest copy, if it is as we wrote it."""
    state = _state(home)
    snapshot = home.store / "published" / state.get("snapshot", "none")
    return snapshot if _stamp(snapshot) == state.get("stamp") and not _wal(snapshot).exists() else None


def verify_snapshot(home: Home) -> None:
    """Reads the newest copy in full, and disowns it if a byte has changed, so that it is published anew."""
    if (snapshot := sound_snapshot(home)) and not is_as_published(home, snapshot):
        (home.store / "published" / "current.json").unlink()


def is_as_published(home: Home, path: Path) -> bool:
    """Whether a file has the very bytes that were last published."""
    return _checksum(path) == _state(home).get("checksum")


def is_published(home: Home, signature: str) -> bool:
    """Whether `mortality.duckdb` is an untouched copy with this signature."""
    state = _state(home)
    in_place = _stamp(home.database) == state.get("exposed") and not _wal(home.database).exists()
    return in_place and state.get("signature") == signature and sound_snapshot(home) is not None


def _expose(home: Home, snapshot: Path) -> bool:
    link = home.root / f".{home.database.name}.link"
    link.unlink(missing_ok=True)
    try:
        if _wal(home.database).exists():  # Left by a client that wrote. It must not be replayed onto another file.
            _wal(home.database).replace(home.store / f"{snapshot.stem}.analyst.wal")
        try:
            link.symlink_to(snapshot.relative_to(home.root))
        except OSError:
            copy_atomically(snapshot, home.database)
        else:
            link.replace(home.database)
    except PermissionError:
        logging.getLogger(__name__).warning(
            "%s is open in another program and still holds the previous results. Close it and build again, or open %s",
            home.database,
            snapshot,
        )
        return False
    return True


def _state(home: Home) -> dict[str, Any]:
    try:
        return dict(json.loads((home.store / "published" / "current.json").read_bytes()))
    except (OSError, ValueError):
        return {}


def _checksum(path: Path) -> str:
    checksum = 0
    with path.open("rb") as file:
        while chunk := file.read(2**20):
            checksum = zlib.crc32(chunk, checksum)
    return f"{checksum:08x}"


def _stamp(path: Path) -> str:
    try:
        return f"{path.stat().st_size} bytes, modified {path.stat().st_mtime_ns}"
    except OSError:
        return "missing"


def _wal(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")
