"""Fingerprints, and what they say is stale."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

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

    def fingerprint(self, node: Node, release: date) -> str:
        """Covers all that the node's function receives, and its code. The node's inputs must be up to date."""
        parts: list[object] = [node.name, node.sql, *map(code_version, (node.function.__module__, *node.modules))]
        parts += [self._section_text[kind] for kind in node.sections.values()]
        parts += [release] if node.takes_release else []
        for name, item in node.inputs.items():
            parts.append(name)
            if isinstance(item, SameRelease):
                parts.append(self.ledger[item.table.name, release].content_hash)
            elif isinstance(item, History):
                parts += [f"{entry.release_date} {entry.content_hash}" for entry in self.versions(item, release)]
            else:
                parts += [
                    f"{r.dataset} {r.as_of} {r.part} {r.sha256} {r.member}" for r in self.shelf.seen(item, release)
                ]
        return digest(parts)

    def stale(self) -> dict[str, set[date]]:
        """For each node, the releases that are missing, outdated, or downstream of such. Valid nodes are left out."""
        stale: dict[str, set[date]] = {}
        for node in nodes():
            days: set[date] = set()
            for item in node.inputs.values():
                if not isinstance(item, Files) and (upstream := stale.get(item.table.name)):
                    if isinstance(item, History):
                        first = min(upstream)
                        upstream = {day for day in self.shelf.releases if self.history_end(item, day) >= first}
                    days |= upstream
            for day in self.shelf.releases:
                entry = self.ledger.get((node.name, day))
                if day not in days and (entry is None or entry.fingerprint != self.fingerprint(node, day)):
                    days.add(day)
            if days:
                stale[node.name] = days
        return stale
