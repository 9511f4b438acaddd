"""Fingerprints, and what they say is stale."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from mortality_assets.engine.code_version import code_version
from mortality_assets.engine.nodes import nodes
from mortality_assets.engine.shelf import Shelf
from mortality_assets.graph.inputs import Files, History, SameRelease
from mortality_assets.graph.nodes import Node
from mortality_assets.settings import Section, Settings
from mortality_assets.settings.file import sections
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
    _recipes: dict[Node, str] = field(default_factory=dict, init=False, repr=False)
    _files_hashes: dict[object, str] = field(default_factory=dict, init=False, repr=False)
    _last_stale: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def _section_text(self) -> dict[type[Section], str]:
        return {kind: self.settings[kind].model_dump_json() for kind in sections().values()}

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

    def recipe(self, node: Node) -> str:
        """A hash of a node's code and of its settings, which all releases share."""
        if node not in self._recipes:
            parts: list[object] = [node.name, node.sql, *map(code_version, (node.function.__module__, *node.modules))]
            self._recipes[node] = digest([*parts, *(self._section_text[kind] for kind in node.sections.values())])
        return self._recipes[node]

    def fingerprint(self, node: Node, release: date) -> str:
        """Covers all that the node's function receives, and its code. The node's inputs must be up to date."""
        parts: list[object] = [self.recipe(node), release if node.takes_release else ""]
        for name, item in node.inputs.items():
            parts.append(name)
            if isinstance(item, SameRelease):
                parts.append(self.ledger[item.table.name, release].content_hash)
            elif isinstance(item, History):
                parts += [f"{entry.release_date} {entry.content_hash}" for entry in self.versions(item, release)]
            else:
                parts.append(self._files_hash(item, release))
        return digest(parts)

    def is_valid(self, node: Node, release: date) -> bool:
        """Whether the ledger's entry still holds. The node's inputs must be up to date."""
        entry = self.ledger.get((node.name, release))
        return entry is not None and entry.fingerprint == self.fingerprint(node, release)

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
        return days

    def _files_hash(self, wanted: Files, release: date) -> str:
        if (key := (wanted.sources, release)) not in self._files_hashes:
            seen = self.shelf.seen(wanted, release)
            self._files_hashes[key] = digest(f"{r.dataset} {r.as_of} {r.part} {r.sha256} {r.member}" for r in seen)
        return self._files_hashes[key]
