"""From a file on disk to its documents, through any gzip, zip or workbook around them."""

import io
import lzma
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import extent, limits, workbook
from mortality_assets.sources.decoding.delimited import read_delimited
from mortality_assets.sources.decoding.document import Document
from mortality_assets.sources.decoding.encoding import to_utf8
from mortality_assets.sources.decoding.records import read_json

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, NotImplementedError, ValueError)
_HELD_BYTES = 1 << 25
"""Anything larger is measured before it is held in memory."""

Tables = Iterator[Document | InputError]


def decode(path: Path, *, name: str | None = None, member: str | None = None) -> Tables:
    """Each table in a file (or only `member`), known by content and never by extension; an error for a bad one."""
    unpacker = _Unpacker(name or str(path), member)
    found = False
    for table in unpacker.tables(partial(unpacker.read, path), "", 0):
        found = True
        yield table
    if not found:
        yield InputError(unpacker.name, f"it has no table '{member}'" if member else "it is empty: it holds no table")


def enforce_size(path: Path, name: str) -> None:
    """Refuses a file that is too large, without reading it."""
    limits.enforce(name, path.stat().st_size, limits.FILE_BYTES, "bytes")


def is_clutter(path: PurePath) -> bool:
    """Whether a file inside a folder or an archive is hidden, temporary or documentation."""
    return (
        any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)
        or path.name in ("Thumbs.db", "desktop.ini", "SIMULATED")
        or path.suffix.lower() == ".md"
        or path.name.upper().startswith(("README", "LICENSE"))
    )


def member_names(path: Path) -> list[PurePosixPath]:
    """The files in a zip archive; none for any other file."""
    try:
        with zipfile.ZipFile(path) as archive:
            return [PurePosixPath(name) for name in archive.namelist()]
    except _DAMAGE:
        return []


@dataclass
class _Unpacker:
    name: str
    wanted: str | None
    unpacked: int = 0

    def tables(self, load: Callable[[], bytes], member: str, depth: int) -> Tables:
        name = self._name(member)
        try:
            limits.enforce(name, depth, limits.NESTING, "archives inside each other")
            data = load()
            if data.startswith(extent.GZIP):
                inflate = partial(self._inflate, name, partial(_gunzip, data))
                yield from self.tables(inflate, member, depth + 1)
            elif data.startswith(extent.ZIP):
                yield from self._archive(data, member, depth)
            elif data.startswith(_OLD_EXCEL):
                yield from self._sheets(data, member)
            else:
                data = to_utf8(name, data)
                document = _read_text(name, data)
                del data
                yield replace(document, member=member)
        except InputError as error:
            yield error

    def _archive(self, data: bytes, member: str, depth: int) -> Tables:
        name = self._name(member)
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
            limits.enforce(name, len(entries), limits.MEMBERS, "files in an archive")
            self._enforce_unpacked(name, sum(entry.file_size for entry in entries))
            if any(entry.flag_bits & 1 for entry in entries):
                raise InputError(name, "the archive has a password. Unpack it, and import its files")
            if is_workbook := workbook.is_workbook(archive):
                workbook.enforce_extent(name, archive)
        except _DAMAGE as error:
            raise InputError(name, f"the archive or workbook is damaged or truncated ({error})") from error
        if is_workbook:
            yield from self._sheets(data, member)
            return
        if len({entry.filename for entry in entries}) < len(entries):
            raise InputError(name, "the archive holds two files of the same name")
        for entry in sorted(entries, key=lambda entry: entry.filename):
            inner = f"{member}:{entry.filename}" if member else entry.filename
            if self._wants(inner) and (self.wanted or not is_clutter(PurePosixPath(entry.filename))):
                inflate = partial(self._inflate, self._name(inner), partial(archive.open, entry))
                yield from self.tables(inflate, inner, depth + 1)

    def _sheets(self, data: bytes, member: str) -> Tables:
        for title, read in workbook.sheets(self._name(member), data):
            inner = f"{member}:{title}" if member else title
            try:
                if self._wants(inner) and (document := read(self._name(inner))):
                    yield replace(document, member=inner)
            except InputError as error:
                yield error

    def read(self, path: Path) -> bytes:
        enforce_size(path, self.name)
        # A stored member is read whatever its neighbours are, and damage is reported for the member that has it.
        if path.stat().st_size > _HELD_BYTES and self.wanted is None:
            with suppress(*_DAMAGE):
                extent.measure_contents(self.name, lambda: path.open("rb"), 0)
        return path.read_bytes()

    def _inflate(self, name: str, open_stream: extent.Opener) -> bytes:
        try:
            with open_stream() as stream:
                data = stream.read(_HELD_BYTES)
            if len(data) == _HELD_BYTES:
                del data
                extent.measure(name, open_stream, self.unpacked)
                whole = io.BytesIO()
                with open_stream() as stream:
                    shutil.copyfileobj(stream, whole, extent.CHUNK_BYTES)
                data = whole.getvalue()
        except _DAMAGE as error:
            raise InputError(name, f"the compressed data is damaged or truncated ({error})") from error
        self._enforce_unpacked(name, len(data))
        self.unpacked += len(data)
        return data

    def _enforce_unpacked(self, name: str, more: int) -> None:
        limits.enforce(name, self.unpacked + more, limits.UNPACKED_BYTES, "bytes once unpacked")

    def _wants(self, member: str) -> bool:
        return self.wanted is None or f"{self.wanted}:".startswith(f"{member}:")

    def _name(self, member: str) -> str:
        return f"{self.name}:{member}" if member else self.name


def _gunzip(data: bytes) -> IO[bytes]:
    return extent.gunzip(io.BytesIO(data))


def _read_text(name: str, data: bytes) -> Document:
    if re.match(rb"\s*<[?!a-zA-Z]", data):
        return Document(name, pl.DataFrame(), {}, markup=data.decode().lstrip())
    if extent.JSON.match(data):
        return read_json(name, data)
    return read_delimited(name, data)
