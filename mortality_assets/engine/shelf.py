"""The stored files as one build sees them: which make a release, and which each release may read."""

import hashlib
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import lru_cache, partial

import polars as pl

from mortality_assets.engine.code_version import versions
from mortality_assets.errors import InputError, StoreError
from mortality_assets.graph.inputs import Files
from mortality_assets.home import Home
from mortality_assets.sources.base import Dating, Snapshot, Source
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.registry import sources
from mortality_assets.store.parsed import remembered
from mortality_assets.store.raw import RawFile, RawStore

_PARSED_FILES_KEPT = 32
_LARGE_FILE_BYTES = 200_000


def read_stored(store: RawStore, record: RawFile) -> Snapshot:
    """Parses a stored file, once its hash is verified."""
    return _snapshot(record, _parse_stored(store, record))


def rows_as_of(frame: pl.DataFrame, as_of: date | None) -> pl.DataFrame:
    """One release's rows of a frame that may hold several, told apart by `data_as_of`."""
    if "data_as_of" not in frame.columns:
        return frame
    return frame.filter(pl.col("data_as_of") == as_of).drop("data_as_of")


def _snapshot(record: RawFile, frame: pl.DataFrame) -> Snapshot:
    return Snapshot(record.dataset, rows_as_of(frame, record.as_of), record.as_of, record.part)


def _parse_stored(store: RawStore, record: RawFile) -> pl.DataFrame:
    path, source = store.path(record), sources()[record.dataset]

    def parse() -> pl.DataFrame:
        for document in decode(path, name=record.origin, member=record.member or None):
            if isinstance(document, InputError):
                raise document
            return source.parse(replace(document, as_of=record.as_of)).frame
        raise StoreError(f"{path}: the stored copy of {record.origin} holds no table")

    if path.stat().st_size < _LARGE_FILE_BYTES:
        return parse()
    table = hashlib.sha256(f"{record.dataset} {record.sha256} {record.member}".encode()).hexdigest()[:32]
    return remembered(store.home, table, versions().of_source(source).digest, parse)


def stored_reader(store: RawStore, kept: int = _PARSED_FILES_KEPT) -> Callable[[RawFile], Snapshot]:
    """A `read_stored` that remembers the last `kept` files, and so parses a file of several releases once."""
    first_records: dict[tuple[str, str, str], RawFile] = {}
    parse = lru_cache(kept)(partial(_parse_stored, store))

    def read(record: RawFile) -> Snapshot:
        first = first_records.setdefault((record.dataset, record.sha256, record.member), record)
        return _snapshot(record, parse(first))

    return read


class Shelf:
    """The files in force when it was made. A later import does not change it."""

    def __init__(self, home: Home) -> None:
        store = RawStore(home)
        self.records = sorted(store.in_force(), key=_age)
        self._by_source: dict[str, list[RawFile]] = defaultdict(list)
        for record in self.records:
            if record.dataset not in sources():
                raise StoreError(f"{home.raw}: holds {record.dataset}, which a newer mortality-assets wrote. Upgrade")
            self._by_source[record.dataset].append(record)
        self.releases = sorted(
            {r.as_of for r in self.records if r.as_of and sources()[r.dataset].dating is Dating.RELEASE}
        )
        self.simulated = any(record.simulated for record in self.records)
        self.read = stored_reader(store)

    def seen(self, wanted: Files, release: date) -> list[RawFile]:
        """The files of some sources that a release sees, oldest first."""
        return sorted((record for source in wanted.sources for record in self.seen_of(source, release)), key=_age)

    def seen_of(self, source: Source, release: date) -> list[RawFile]:
        """The files of one source that a release sees."""
        records = self._by_source.get(source.name, [])
        if source.dating is Dating.REFERENCE:
            return records
        known = [record for record in records if record.as_of is None or record.as_of <= release]
        if source.dating is Dating.RELEASE:
            return list({record.part: record for record in known}.values())
        dated = [record for record in records if record.as_of]
        if dated and dated[0] not in known:
            known += [record for record in dated if record.as_of == dated[0].as_of]
        return known


def _age(record: RawFile) -> tuple[date, str, str]:
    return record.as_of or date.min, record.part, record.dataset
