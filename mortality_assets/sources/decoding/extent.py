"""Measures what an archive unpacks to without keeping it, so that refusing an oversized one takes little memory."""

import gzip
import re
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, cast

from mortality_assets.sources.decoding import layout, limits

GZIP, ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
JSON = re.compile(rb'\s*(\[\s*([\[\]{"]|\Z)|\{)')
CHUNK_BYTES = 1 << 22

Opener = Callable[[], IO[bytes]]


def gunzip(stream: IO[bytes]) -> IO[bytes]:
    """What a stream of gzip holds."""
    return cast(IO[bytes], gzip.GzipFile(fileobj=stream))


def measure(name: str, open_stream: Opener, unpacked: int, depth: int = 0) -> int:
    """Adds to `unpacked` all that a stream holds, in any archives inside it too. Refuses it on passing a limit."""
    with open_stream() as stream:
        chunk = stream.read(CHUNK_BYTES)
        is_json, is_archive = JSON.match(chunk), chunk.startswith((GZIP, *ZIP))
        size = lines = 0
        while chunk:
            size += len(chunk)
            limits.enforce(name, unpacked + size, limits.UNPACKED_BYTES, "bytes once unpacked")
            if is_json:
                limits.enforce(name, size, limits.JSON_BYTES, "bytes of JSON")
            elif not is_archive:
                lines += chunk.count(b"\n")
                limits.enforce(name, lines - layout.HEADER_WITHIN, limits.ROWS, "rows")
            chunk = stream.read(CHUNK_BYTES)
    return measure_contents(name, open_stream, unpacked + size, depth) if is_archive else unpacked + size


def measure_contents(name: str, open_stream: Opener, unpacked: int, depth: int = 0) -> int:
    """As `measure`, without the stream's own bytes. It adds nothing for a stream that is no archive."""
    if depth >= limits.NESTING:
        return unpacked
    with open_stream() as stream:
        magic = stream.read(4)
        stream.seek(0)
        if magic.startswith(GZIP):

            def reopen() -> IO[bytes]:
                stream.seek(0)
                return gunzip(stream)

            return measure(name, reopen, unpacked, depth + 1)
        if magic.startswith(ZIP):
            with zipfile.ZipFile(stream) as archive:
                entries = archive.infolist()
                limits.enforce(name, len(entries), limits.MEMBERS, "files in an archive")
                unpacked += sum(entry.file_size for entry in entries)
                limits.enforce(name, unpacked, limits.UNPACKED_BYTES, "bytes once unpacked")
                for entry in (entry for entry in entries if not entry.flag_bits & 1):
                    unpacked = measure_contents(name, partial(archive.open, entry), unpacked, depth + 1)
    return unpacked
