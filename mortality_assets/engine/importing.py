"""Takes files into the raw store."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path, PurePosixPath
from typing import Literal

import polars as pl

from mortality_assets.engine.shelf import read_stored
from mortality_assets.errors import InputError, MortalityError, StoreError
from mortality_assets.home import Home
from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document, decode, enforce_size, is_clutter, member_names
from mortality_assets.sources.registry import UnknownKind, recognise
from mortality_assets.store.raw import RawFile, RawStore, sha256

SIMULATED_MARKER = "SIMULATED"
"""A file of this name marks its folder, and the folders below it, as simulated. It is clutter, not input."""
SIMULATED_PREFIX = "simulated_"
"""Marks a file as simulated wherever it is copied to."""

_DIGITS_COMPARED = 12
"""A spreadsheet keeps 15 significant digits of a number, so the last ones tell nothing."""


@dataclass(frozen=True)
class Imported:
    """What became of one table of one file."""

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
                yield self._take_table(path, digest, document, origin)
            except Exception as error:
                if isinstance(error, UnknownKind) and document.unit == "row":
                    other_sheets.append((document.name, error))
                    continue
                yield _refusal(document.name, error)
            has_input = True
        # People keep notes and workings beside the data in a workbook.
        for sheet, unknown in other_sheets:
            yield Imported(sheet, "skipped", "not a known kind of input") if has_input else _refusal(sheet, unknown)

    def _take_table(self, path: Path, digest: str, document: Document, origin: str) -> Imported:
        source = recognise(document)
        parsed = source.parse(document)
        as_of = self._date(document, source, parsed)
        key = (source.name, as_of, parsed.part)
        what = ", ".join(str(word) for word in (source.title, parsed.part, as_of) if word)
        simulated = _is_simulated(path, document)
        if as_of and not simulated and source.dating is Dating.RELEASE and as_of > date.today() + timedelta(days=1):
            raise document.error(f"its release date, {as_of}, is in the future")
        if self._records and self._records[0].simulated != simulated:
            kinds = ("simulated", "real") if simulated else ("real", "simulated")
            raise document.error("it is {} data, and this home holds {} data. They are never mixed".format(*kinds))
        stored = next((record for record in reversed(self._records) if record.key == key), None)
        if stored:
            difference = self._difference(stored, digest, document, parsed)
            if difference is None:
                self._taken[key] = document.name
                return Imported(document.name, "unchanged", what, source.name, as_of)
            if key in self._taken:
                raise document.error(f"{self._taken[key]}, in this same import, also holds {what}, but {difference}")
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
        self._taken[key] = document.name
        return Imported(document.name, "replaced" if stored else "stored", what, source.name, as_of)

    def _date(self, document: Document, source: Source, parsed: Parsed) -> date | None:
        if parsed.as_of or source.dating is not Dating.RELEASE:
            return parsed.as_of
        if self._as_of is None:
            raise document.error("it carries no release date. Give the date on which it was published, with --as-of")
        for column in ("week_end", "month", "observed_through"):
            if parsed.frame.schema.get(column) == pl.Date and (parsed.frame[column] > self._as_of).any():
                newest = parsed.frame[column].sort()[-1]
                raise document.error(f"it has deaths for {newest}, so it cannot be as of {self._as_of} (--as-of)")
        if source.check_date:
            source.check_date(document, parsed.frame, self._as_of)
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
        old, new = (frame.with_columns(pl.col(pl.Float64).round_sig_figs(_DIGITS_COMPARED)) for frame in (old, new))
        added = new.join(old, on=new.columns, how="anti", nulls_equal=True, maintain_order="left")
        if added.height:
            first = ", ".join(f"{name} {value}" for name, value in added.row(0, named=True).items())
            return f"{added.height:,} of its values differ or are new (the first: {first})"
        return None if old.height == new.height else f"it has {new.height:,} values, not {old.height:,}"


def _is_simulated(path: Path, document: Document) -> bool:
    member = PurePosixPath(document.member)
    names = [path.name, *(PurePosixPath(part).name for part in document.member.split(":"))]
    return (
        any(name.startswith(SIMULATED_PREFIX) for name in names)
        or any((folder / SIMULATED_MARKER).is_file() for folder in path.resolve().parents)
        or any(name.name == SIMULATED_MARKER and name.parent in member.parents for name in member_names(path))
    )


def _refusal(name: str, error: Exception) -> Imported:
    if isinstance(error, MortalityError):
        return Imported(name, "refused", str(error))
    if isinstance(error, OSError):
        place = f" ({error.filename})" if error.filename and str(error.filename) != name else ""
        return Imported(name, "refused", f"{name}: {error.strerror or error}{place}")
    cause = "too little memory" if isinstance(error, MemoryError) else f"a fault in mortality-assets ({error!r:.300})"
    return Imported(name, "refused", f"{name}: it could not be read, because of {cause}")
