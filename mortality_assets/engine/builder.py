"""Computes partitions, unless the ledger shows that they are valid."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from typing import Any, Literal

import polars as pl

from mortality_assets.engine.code_version import versions
from mortality_assets.engine.contract import ContractError, conform
from mortality_assets.engine.fingerprints import State, content_hash, digest
from mortality_assets.engine.watched import watched
from mortality_assets.errors import MissingInput
from mortality_assets.graph.inputs import Files, History, Input, SameRelease
from mortality_assets.graph.nodes import Node, Noted, Table
from mortality_assets.store.ledger import Entry
from mortality_assets.store.results import Results


@dataclass(frozen=True)
class Outcome:
    """How a partition came to be valid."""

    node: Node
    entry: Entry
    how: Literal["computed", "shared", "unchanged"]
    """`shared` took the result of another release with the same fingerprint."""


class Builder:
    """One build's work. `outcomes` has every partition that it has looked at."""

    def __init__(self, state: State, results: Results) -> None:
        self._state = state
        self._results = results
        self.outcomes: dict[tuple[str, date], Outcome] = {}
        self.forced: set[Node] = set()
        """The nodes to compute again even where they are valid."""
        self._started = _now()

    def ensure(self, node: Node, release: date) -> Outcome:
        """Makes a partition valid, and first all that it reads, so that no result rests on a stale one."""
        if (node.name, release) not in self.outcomes:
            for item in node.inputs.values():
                if isinstance(item, SameRelease):
                    self.ensure(item.table, release)
                elif isinstance(item, History):
                    end = self._state.history_end(item, release)
                    for day in self._state.shelf.releases:
                        if day <= end and (item.table.name, day) not in self.outcomes:
                            self.ensure(item.table, day)
            self.outcomes[node.name, release] = self._settle(node, release)
        return self.outcomes[node.name, release]

    def reuse(self, node: Node, release: date) -> bool:
        """Makes a partition valid if that takes no computing, and says whether it did. Its inputs must be valid."""
        if self._state.lacking(node, release) or self._twin(node, release):
            self.outcomes[node.name, release] = self._settle(node, release)
            return True
        return False

    def _twin(self, node: Node, release: date) -> Entry | None:
        found = (self._results.find(node.name, fingerprint) for fingerprint in self._state.fingerprints(node, release))
        twin = next(filter(None, found), None)
        return None if twin and node in self.forced and twin.computed_at < self._started else twin

    def _settle(self, node: Node, release: date) -> Outcome:
        if node not in self.forced and self._state.is_valid(node, release):
            return Outcome(node, self._results.ledger[node.name, release], "unchanged")
        if twin := self._twin(node, release):
            outcome = Outcome(node, replace(twin, release_date=release), "shared")
        else:
            try:
                outcome = Outcome(node, self._compute(node, release), "computed")
            except ContractError as error:
                raise type(error)(f"{node.name}, release {release}: not stored, because {error}") from error
            except Exception as error:
                error.add_note(f"while computing {node.name} for release {release}")
                raise
        self._results.add_entry(outcome.entry)
        return outcome

    def _compute(self, node: Node, release: date) -> Entry:
        keys_read: set[str] = set()
        value: Any = None
        if not (absent := self._state.lacking(node, release)):
            try:
                value = self._run(node, release, keys_read)
                value = value if isinstance(node, Table) else tuple(value)
            except MissingInput as reason:
                absent = str(reason)
        unforeseen = keys_read - set(versions().of_node(node).words)
        fingerprint = self._state.fingerprint(node, release, every_key=bool(unforeseen))
        empty = Entry(node.name, release, fingerprint, "", None, 0, None, (), _now())
        if absent is not None:
            return replace(empty, content_hash=digest(["absent", absent]), absent=absent)
        if not isinstance(node, Table):
            return replace(empty, notes=value)
        frame, notes = (value.frame, tuple(value.notes)) if isinstance(value, Noted) else (value, ())
        frame = conform(node, frame)
        hashed = content_hash(frame)
        result, version = self._results.add_rows(node, hashed, frame)
        return replace(empty, content_hash=hashed, result=result, version=version, row_count=frame.height, notes=notes)

    def _run(self, node: Node, release: date, keys_read: set[str]) -> Any:
        if isinstance(node, Table) and node.sql:
            return self._results.run_view(node, release)
        arguments: dict[str, object] = {name: self._load(item, release) for name, item in node.inputs.items()}
        arguments |= {name: watched(self._state.settings[kind], keys_read) for name, kind in node.sections.items()}
        return node.function(**arguments, **({"release": release} if node.takes_release else {}))

    def _load(self, item: Input, release: date) -> object:
        if isinstance(item, SameRelease):
            return self._results.frame(item.table, self._results.ledger[item.table.name, release]).clone()
        if isinstance(item, Files):
            return [self._state.shelf.read(record) for record in self._state.shelf.seen(item, release)]
        frames = [
            self._results.frame(item.table, entry).with_columns(release_date=pl.lit(entry.release_date))
            for entry in self._state.versions(item, release)
        ]
        return pl.concat(frames) if frames else pl.DataFrame(schema={**item.table.schema, "release_date": pl.Date})


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
