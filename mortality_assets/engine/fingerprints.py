"""Fingerprints, and what they say is stale."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from mortality_assets.engine import code_version
from mortality_assets.engine.nodes import nodes
from mortality_assets.engine.shelf import Shelf
from mortality_assets.graph.inputs import Files, History, SameRelease
from mortality_assets.graph.nodes import Node
from mortality_assets.settings import Settings
from mortality_assets.store.ledger import Entry, Ledger

_NOISE_BITS = 16
"""Sums of floats differ in their last bits from run to run. Rounding these off leaves 11 digits."""


def digest(parts: Iterable[object]) -> str:
    """A hash of some values' text."""
    return hashlib.sha256("\x1f".join(map(str, parts)).encode()).hexdigest()[:32]


def content_hash(frame: pl.DataFrame) -> str:
    """A hash of a conformed frame, which holds no infinity, so that one can stand for a null.

    A new Polars may hash rows anew, which costs a recomputation and no more.
    """
    hashed = hashlib.sha256(str(frame.schema).encode())
    floats = [name for name, dtype in frame.schema.items() if dtype == pl.Float64]
    for name in floats:
        values = frame[name].to_numpy()
        bits = np.where(np.isnan(values), np.inf, values + 0.0).view(np.uint64)  # Adding 0 turns -0 into 0.
        hashed.update(((bits + (1 << _NOISE_BITS - 1)) >> _NOISE_BITS).tobytes())
    if exact := [name for name in frame.columns if name not in floats]:
        hashed.update(frame[exact].hash_rows().to_numpy().tobytes())
    return hashed.hexdigest()[:32]


@dataclass(frozen=True)
class State:
    """Everything that decides whether a stored result is valid."""

    shelf: Shelf
    settings: Settings
    ledger: Ledger
    _recipes: dict[tuple[Node, bool], str] = field(default_factory=dict, init=False, repr=False)
    _files_hashes: dict[object, str] = field(default_factory=dict, init=False, repr=False)
    _last_stale: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def _values(self) -> dict[str, str]:
        return self.settings.flat()

    def history_end(self, wanted: History, release: date) -> date:
        """The last release whose version a history may hold."""
        if wanted.through is None:
            return release
        return max((record.as_of or date.min for record in self.shelf.seen(wanted.through, release)), default=date.min)

    def versions(self, wanted: History, release: date) -> list[Entry]:
        """A table's distinct, non-empty versions through a release."""
        versions: list[Entry] = []
        end = self.history_end(wanted, release)
        for day in self.shelf.releases:
            if day > end:
                break
            entry = self.ledger[wanted.table.name, day]
            if entry.row_count and (not versions or versions[-1].content_hash != entry.content_hash):
                versions.append(entry)
        return versions[-wanted.last :] if wanted.last else versions

    def recipe(self, node: Node, *, every_key: bool = False) -> str:
        """A hash of what all of a node's releases share: its code, and the keys of its sections that the code names."""
        if (node, every_key) not in self._recipes:
            version = code_version.versions().of_node(node)
            keys = [
                f"{kind.section}.{key}"
                for kind in node.sections.values()
                for key in kind.model_fields
                if every_key or key in version.words
            ]
            self._recipes[node, every_key] = digest([version.digest, *(f"{key} {self._values[key]}" for key in keys)])
        return self._recipes[node, every_key]

    def lacking(self, node: Node, release: date, stale: Mapping[str, set[date]] | None = None) -> str | None:
        """Why the node's first absent input that it requires is absent. A `stale` input before it leaves that open."""
        for item in node.inputs.values():
            if isinstance(item, SameRelease) and item.required:
                if stale and release in stale.get(item.table.name, ()):
                    return None
                if reason := self.ledger[item.table.name, release].absent:
                    return reason
            elif isinstance(item, Files) and item.required and not self._files(item, release):
                return f"No file of {item.sources[0].title}. {item.sources[0].how_to_get}"
        return next(filter(None, (self.settings[kind].lacking() for kind in node.sections.values())), None)

    def fingerprints(self, node: Node, release: date) -> Iterator[str]:
        """Those that a valid result may have. The second is for a function that read a key which it does not name."""
        yield self.fingerprint(node, release)
        if node.sections:
            yield self.fingerprint(node, release, every_key=True)

    def fingerprint(self, node: Node, release: date, *, every_key: bool = False) -> str:
        """Covers all that the node's function receives, and its code. The node's inputs must be up to date."""
        if reason := self.lacking(node, release):  # No code runs, so none counts.
            return digest([node.name, reason])
        parts: list[object] = [self.recipe(node, every_key=every_key), release if node.takes_release else ""]
        for name, item in node.inputs.items():
            parts.append(name)
            if isinstance(item, SameRelease):
                parts.append(self.ledger[item.table.name, release].content_hash)
            elif isinstance(item, History):
                parts += [f"{entry.release_date} {entry.content_hash}" for entry in self.versions(item, release)]
            else:
                parts.append(self._files(item, release))
        return digest(parts)

    def is_valid(self, node: Node, release: date) -> bool:
        """Whether the ledger's entry still holds. The node's inputs must be up to date."""
        entry = self.ledger.get((node.name, release))
        return entry is not None and entry.fingerprint in self.fingerprints(node, release)

    def stale(self, mend: Callable[[Node, date], bool] | None = None) -> dict[str, set[date]]:
        """For each node, the releases that are missing, outdated, or downstream of such. Valid nodes are left out.

        `mend` is offered each invalid partition whose inputs are valid, and says whether it made it valid.
        """
        if mend or self._last_stale.get("entries") != list(self.ledger.values()):
            stale: dict[str, set[date]] = {}
            for node in nodes():
                days = self._downstream_of(stale, node)
                for day in self.shelf.releases:
                    if day not in days and not self.is_valid(node, day) and not (mend and mend(node, day)):
                        days.add(day)
                if days:
                    stale[node.name] = days
            self._last_stale.update(entries=list(self.ledger.values()), stale=stale)
        return dict(self._last_stale["stale"])

    def _downstream_of(self, stale: dict[str, set[date]], node: Node) -> set[date]:
        days: set[date] = set()
        for item in node.inputs.values():
            if not isinstance(item, Files) and (upstream := stale.get(item.table.name)):
                if isinstance(item, History):
                    first = min(upstream)
                    upstream = {day for day in self.shelf.releases if self.history_end(item, day) >= first}
                days |= upstream
        return {day for day in days if not self.lacking(node, day, stale)}

    def _files(self, wanted: Files, release: date) -> str:
        """A hash of the files that a release sees. Empty if there are none."""
        if (key := (wanted.sources, release)) not in self._files_hashes:
            seen = [f"{r.dataset} {r.as_of} {r.part} {r.sha256} {r.member}" for r in self.shelf.seen(wanted, release)]
            self._files_hashes[key] = digest(seen) if seen else ""
        return self._files_hashes[key]
