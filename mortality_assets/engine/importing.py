"""Takes files into the raw store."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

import polars as pl

from mortality_assets.engine.shelf import read_stored
from mortality_assets.errors import InputError, MortalityError, StoreError
from mortality_assets.home import Home
from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document, decode
from mortality_assets.sources.registry import recognise
from mortality_assets.store.raw import RawFile, RawStore, sha256

SIMULATED_MARKER = "SIMULATED"
"""A file of this name marks its folder, and the folders below it, as simulated."""


@dataclass(frozen=True)
class Imported:
    """What became of one table of one file."""

    file: str
    outcome: Literal["stored", "replaced", "unchanged", "skipped", "refused"]
    message: str
    dataset: str | None = None
    as_of: date | None = None


def list_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and those below the folders named, without hidden and temporary ones."""
    found: list[Path] = []
    for path in paths:
        if not path.is_dir():
            found.append(path)
            continue
        inside = [
            file
            for file in sorted(path.rglob("*"))
            if file.is_file()
            and not any(part.startswith((".", "~$", "__MACOSX")) for part in file.relative_to(path).parts)
            and file.name not in (SIMULATED_MARKER, "Thumbs.db", "desktop.ini")
            and file.suffix != ".md"
            and not file.name.upper().startswith(("README", "LICENSE"))
        ]
        if not inside:
            raise InputError(str(path), "this folder holds no files to import")
        found += inside
    return list(dict.fromkeys(found))


def import_paths(
    home: Home,
    paths: Iterable[Path],
    *,
    as_of: date | None = None,
    replace: bool = False,
    origin: str | None = None,
    on_file: Callable[[Path], object] = lambda path: None,
) -> list[Imported]:
    """Imports files and folders. A refused file stops no other. `origin` names a download in place of its path."""
    files = list_files(paths)
    home.prepare()
    store = RawStore(home)
    outcomes: list[Imported] = []
    with store.lock():
        importer = _Importer(store, as_of, replace)
        for path in files:
            outcomes += importer.take(path, origin)
            on_file(path)
    return outcomes


class _Importer:
    def __init__(self, store: RawStore, as_of: date | None, replace: bool) -> None:
        self._store, self._as_of, self._replace = store, as_of, replace
        self._records = store.records()
        self._taken: set[tuple[str, date | None, str]] = set()

    def take(self, path: Path, origin: str | None) -> Iterator[Imported]:
        name = origin or str(path)
        try:
            digest = sha256(path)
            if any(record.sha256 == digest for record in self._records):
                self._store.keep(path, digest)  # Mends the stored copy if it is damaged.
            for document in decode(path, name=name):
                try:
                    if isinstance(document, InputError):
                        raise document
                    yield self._take_table(path, digest, document, origin or str(path.absolute()))
                except MortalityError as error:
                    yield Imported(name, "refused", str(error))
        except OSError as error:
            place = f" ({error.filename})" if error.filename and str(error.filename) != str(path) else ""
            yield Imported(name, "refused", f"{name}: {error.strerror}{place}")

    def _take_table(self, path: Path, digest: str, document: Document, origin: str) -> Imported:
        source = recognise(document)
        parsed = source.parse(document)
        as_of = self._date(document, source, parsed)
        key = (source.name, as_of, parsed.part)
        what = ", ".join(str(word) for word in (source.title, parsed.part, as_of) if word)
        simulated = any((folder / SIMULATED_MARKER).is_file() for folder in path.absolute().parents)
        if self._records and self._records[0].simulated != simulated:
            kinds = ("simulated", "real") if simulated else ("real", "simulated")
            raise document.error("it is {} data, and this home holds {} data. They are never mixed".format(*kinds))
        stored = next((record for record in reversed(self._records) if record.key == key), None)
        repeated = key in self._taken
        self._taken.add(key)
        if stored:
            difference = self._difference(stored, digest, document, parsed)
            if difference is None:
                return Imported(document.name, "unchanged", what, source.name, as_of)
            if repeated:
                raise document.error(f"{stored.origin}, in this same import, also holds {what}, but {difference}")
            if not self._replace:
                raise document.error(
                    f"{what} is already stored, from {stored.origin}, and {difference}. "
                    "Use --replace to put this file in force; the old one is kept"
                )
        self._store.keep(path, digest)
        serial = self._records[-1].serial + 1 if self._records else 1
        self._records.append(
            self._store.record(
                key, serial=serial, digest=digest, member=document.member, origin=origin, simulated=simulated
            )
        )
        return Imported(document.name, "replaced" if stored else "stored", what, source.name, as_of)

    def _date(self, document: Document, source: Source, parsed: Parsed) -> date | None:
        if parsed.as_of or source.dating is not Dating.RELEASE:
            return parsed.as_of
        if self._as_of is None:
            raise document.error("it carries no release date. Give the date on which it was published, with --as-of")
        for column in ("week_end", "month"):
            if parsed.frame.schema.get(column) == pl.Date and (parsed.frame[column] > self._as_of).any():
                newest = parsed.frame[column].sort()[-1]
                raise document.error(f"it has deaths for {newest}, so it cannot be as of {self._as_of} (--as-of)")
        return self._as_of

    def _difference(self, stored: RawFile, digest: str, document: Document, parsed: Parsed) -> str | None:
        """How a file differs from the stored one; None if it is the same data, in whatever form."""
        if (stored.sha256, stored.member) == (digest, document.member):
            return None
        try:
            old, new = read_stored(self._store, stored).frame, parsed.frame
        except (StoreError, InputError) as error:
            return f"the stored copy cannot be compared with it ({error})"
        if old.schema != new.schema:
            return "its columns differ"
        added = new.join(old, on=new.columns, how="anti", nulls_equal=True, maintain_order="left")
        if added.height:
            first = ", ".join(f"{name} {value}" for name, value in added.row(0, named=True).items())
            return f"{added.height:,} of its values differ or are new (the first: {first})"
        return None if old.height == new.height else f"it has {new.height:,} values, not {old.height:,}"
