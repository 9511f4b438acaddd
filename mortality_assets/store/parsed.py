"""Large raw files, already parsed, so that each weekly build need not read the UN's hundreds of MB again."""

import hashlib
import io
from collections.abc import Callable
from contextlib import suppress

import polars as pl

from mortality_assets.atomic import write_atomically
from mortality_assets.home import Home

_DIGEST_BYTES = 32


def remembered(home: Home, table: str, reader_version: str, parse: Callable[[], pl.DataFrame]) -> pl.DataFrame:
    """The frame that this version of its reader gave for a table. A missing or damaged copy is parsed again."""
    path = home.store / "parsed" / f"{table}-{reader_version}"
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
            return pl.read_parquet(content[_DIGEST_BYTES:])
    frame, buffer = parse(), io.BytesIO()
    frame.write_parquet(buffer)
    with suppress(OSError):  # It only saves time.
        path.parent.mkdir(parents=True, exist_ok=True)
        for outdated in path.parent.glob(f"{table}-*"):
            outdated.unlink()
        write_atomically(path, hashlib.sha256(buffer.getvalue()).digest() + buffer.getvalue())
    return frame
