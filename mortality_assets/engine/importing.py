"""Takes files into the raw store."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

import polars as pl

from mortality_assets.engine import import_rules as rules
from mortality_assets.engine.import_rules import SIMULATED_MARKER, SIMULATED_PREFIX
from mortality_assets.engine.shelf import stored_reader
from mortality_assets.errors import InputError, MortalityError, StoreError
from mortality_assets.home import Home
from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document, decode, enforce_size, is_clutter
from mortality_assets.sources.registry import UnknownKind, recognise
from mortality_assets.store.raw import RawFile, RawStore, sha256

__all__ = ["SIMULATED_MARKER", "SIMULATED_PREFIX", "Imported", "import_paths", "list_files"]


@dataclass(frozen=True)
class Imported:
    """What became of one table of one file, or of one release in it."""

    file: str
    outcome: Literal["stored", "replaced", "unchanged", "skipped", "refused"]
    message: str
    dataset: str | None = None
    as_of: date | None = None


def list_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and those below the folders named, without clutter. A folder with none stands for itself."""
    found: list[Path] = []
    for path in paths:
        inside = sorted(path.rglob("*")) if path.is_dir() else []
        found += [file for file in inside if not file.is_dir() and not is_clutter(file.relative_to(path))] or [path]
    return list(dict.fromkeys(found))


def import_paths(
    home: Home,
    paths: Iterable[Path],
    *,
    as_of: date | None = None,
    replace: bool = False,
    origin: str | None = None,
    name: str | None = None,
    on_file: Callable[[Path], object] = lambda path: None,
) -> list[Imported]:
    """Imports files and folders. A refused file stops no other.

    `origin` names a download in place of its path, and `name` names a user's own dataset.
    """
    name = None if name is None else rules.dataset_name(name)
    files = list_files(paths)
    home.prepare()
    store = RawStore(home)
    outcomes: list[Imported] = []
    with store.lock():
        importer = _Importer(store, as_of, replace, name)
        for path in files:
            outcomes += importer.take(path, origin)
            on_file(path)
    return outcomes


@dataclass(frozen=True)
class _Table:
    """A decoded table, with the file that it came from."""

    document: Document
    path: Path
    digest: str
    origin: str
    simulated: bool


class _Importer:
    def __init__(self, store: RawStore, as_of: date | None, replace: bool, name: str | None) -> None:
        self._store, self._as_of, self._replace, self._name = store, as_of, replace, name
        self._read = stored_reader(store, kept=1)
        self._records = store.records()
        self._taken: dict[tuple[str, date | None, str], str] = {}

    def take(self, path: Path, origin: str | None) -> list[Imported]:
        name = origin or str(path)
        outcomes: list[Imported] = []
        try:
            if path.exists() and not path.is_file():
                raise InputError(name, "this folder holds no files to import" if path.is_dir() else "it is not a file")
            enforce_size(path, name)
            digest = sha256(path)
            if any(record.sha256 == digest for record in self._records):
                self._store.keep(path, digest)  # Mends the stored copy if it is damaged.
            outcomes += self._take_tables(path, digest, name, origin or str(path.absolute()))
        except Exception as error:
            outcomes.append(_refusal(name, error))
        return outcomes

    def _take_tables(self, path: Path, digest: str, name: str, origin: str) -> Iterator[Imported]:
        other_sheets: list[tuple[str, UnknownKind]] = []
        has_input = False
        for document in decode(path, name=name):
            if isinstance(document, InputError):
                yield _refusal(name, document)
                continue
            try:
                simulated = rules.is_simulated(path, document)
                dated = dataclasses.replace(document, as_of=self._as_of)
                yield from self._take_table(_Table(dated, path, digest, origin, simulated))
            except Exception as error:
                if isinstance(error, UnknownKind) and document.unit == "row":
                    other_sheets.append((document.name, error))
                    continue
                yield _refusal(document.name, error)
            has_input = True
        # People keep notes and workings beside the data in a workbook.
        for sheet, unknown in other_sheets:
            yield Imported(sheet, "skipped", "not a known kind of input") if has_input else _refusal(sheet, unknown)

    def _take_table(self, table: _Table) -> Iterator[Imported]:
        source = recognise(table.document)
        parsed = source.parse(table.document)
        if source.check_totals:
            source.check_totals(table.document)
        if source.also and source.also.recognise(table.document):
            only_use = rules.is_undated(source, parsed, self._as_of)
            # A series of releases leaves the other source's file alone, so that nothing is recomputed from it.
            if only_use or self._replace or all(record.dataset != source.also.name for record in self._records):
                yield from self._take_releases(table, source.also, source.also.parse(table.document))
            if only_use:
                return
        yield from self._take_releases(table, source, parsed)

    def _take_releases(self, table: _Table, source: Source, parsed: Parsed) -> Iterator[Imported]:
        document = table.document
        frames = rules.dated_frames(document, source, parsed, self._as_of)
        newest = list(frames)[-1]
        is_real_release = source.dating is Dating.RELEASE and not table.simulated
        if is_real_release and newest and newest > date.today() + timedelta(days=1):
            raise document.error(f"its release date, {newest}, is in the future")
        if self._records and self._records[0].simulated != table.simulated:
            kinds = ("simulated", "real") if table.simulated else ("real", "simulated")
            raise document.error("it is {} data, and this home holds {} data. They are never mixed".format(*kinds))
        part = self._name if self._name and source.named else parsed.part
        for as_of, frame in frames.items():
            try:
                yield self._take_release(table, source, as_of, part, frame)
            except InputError as error:
                yield _refusal(document.name, error)

    def _take_release(
        self, table: _Table, source: Source, as_of: date | None, part: str, frame: pl.DataFrame
    ) -> Imported:
        document, key = table.document, (source.name, as_of, part)
        what = ", ".join(str(word) for word in (source.title, part, as_of) if word)
        stored = next((record for record in reversed(self._records) if record.key == key), None)
        if stored:
            difference = self._difference(stored, table, frame)
            if difference is None:
                self._taken[key] = document.name
                return Imported(document.name, "unchanged", what, source.name, as_of)
            apart = ". If it is another dataset, import it with its own --name" if source.named else ""
            if key in self._taken:
                raise document.error(
                    f"{self._taken[key]}, in this same import, also holds {what}, but {difference}{apart}"
                )
            if not self._replace:
                raise document.error(
                    f"{what} is already stored, from {stored.origin}, and {difference}. "
                    f"Use --replace to put this file in force; the old one is kept{apart}"
                )
        self._store.keep(table.path, table.digest)
        record = self._store.record(
            key,
            serial=self._records[-1].serial + 1 if self._records else 1,
            digest=table.digest,
            member=document.member,
            origin=table.origin,
            simulated=table.simulated,
        )
        self._records.append(record)
        self._taken[key] = document.name
        return Imported(document.name, "replaced" if stored else "stored", what, source.name, as_of)

    def _difference(self, stored: RawFile, table: _Table, frame: pl.DataFrame) -> str | None:
        """How a release differs from the stored one; None if it is the same data, in whatever form."""
        if (stored.sha256, stored.member) == (table.digest, table.document.member):
            return None
        try:
            return rules.difference(self._read(stored).frame, frame)
        except (StoreError, InputError) as error:
            return f"the stored copy cannot be compared with it ({error})"


def _refusal(name: str, error: Exception) -> Imported:
    if isinstance(error, MortalityError):
        return Imported(name, "refused", str(error))
    if isinstance(error, OSError):
        place = f" ({error.filename})" if error.filename and str(error.filename) != name else ""
        return Imported(name, "refused", f"{name}: {error.strerror or error}{place}")
    cause = "too little memory" if isinstance(error, MemoryError) else f"a fault in mortality-assets ({error!r:.300})"
    return Imported(name, "refused", f"{name}: it could not be read, because of {cause}")
