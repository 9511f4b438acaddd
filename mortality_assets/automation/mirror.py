"""Tells Dagster what the ledger holds, one event for each partition.

Dagster's own events give all of a run's partitions one data version and one result for each check, and would show an
absent table as materialised. So the events are made here. The instance keeps a stamp of what it was last told about
each partition, and is told again when the stamp changes.
"""

import json
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date

import dagster as dg
from dagster._core.definitions.asset_checks.asset_check_evaluation import AssetCheckEvaluationTargetMaterializationData

from mortality_assets.automation.datasets import dataset_key, observations
from mortality_assets.automation.event_log import kept_open
from mortality_assets.automation.metadata import check_metadata, partition_metadata
from mortality_assets.automation.versions import asset_versions
from mortality_assets.engine.builder import Outcome
from mortality_assets.engine.fingerprints import digest
from mortality_assets.engine.nodes import checks, parents, sources_of, tables
from mortality_assets.engine.session import Session
from mortality_assets.graph import Check, Table

Event = dg.AssetMaterialization | dg.AssetObservation | dg.AssetCheckEvaluation

UNIQUE_KEY = "unique_key"
_SEVERITIES = {"warning": dg.AssetCheckSeverity.WARN, "error": dg.AssetCheckSeverity.ERROR}
_STAMPS = "mortality_assets/stamps"
_NO_DATA_VERSION = "INITIAL"
"""What Dagster takes for the version of a source asset that has none."""


class Mirror:
    """Makes events. Each must be recorded before the next is asked for, since later ones point to it."""

    def __init__(self, session: Session, instance: dg.DagsterInstance) -> None:
        self._session, self._instance = session, instance
        self._ledger, self._releases = session.state.ledger, session.state.shelf.releases
        self._versions = asset_versions(session.state)
        stored = instance.daemon_cursor_storage.get_cursor_values({_STAMPS}).get(_STAMPS, "{}")
        self._stamps: dict[str, dict[str, str]] = defaultdict(dict, json.loads(stored))
        self._saved = stored

    def save(self) -> None:
        """Stores the stamps in the instance."""
        if (stamps := json.dumps({name: told for name, told in self._stamps.items() if told})) != self._saved:
            self._instance.daemon_cursor_storage.set_cursor_values({_STAMPS: stamps})
            self._saved = stamps

    def expect(self, names: Collection[str], releases: Sequence[date]) -> None:
        """Voids the stamps of a run's partitions, which Dagster shows as failed if the run stops short of them."""
        for name in names:
            self._stamps[name] |= {str(day): "" for day in releases if str(day) in self._stamps[name]}
        self.save()

    def catch_up(self, releases: Collection[date]) -> Iterator[Event]:
        """Events for each dataset and valid partition of which the instance has an older account.

        Where it has none, only these releases are told, and what this session has looked at.
        """
        for observation in observations(self._session):
            told, name = self._stamps["datasets:"], observation.asset_key.path[-1]
            if told.get(name) != (stamp := digest([observation.metadata])):
                yield observation
                told[name] = stamp
        stale, looked_at = self._session.state.stale(), self._session.builder.outcomes
        for table in tables().values():
            told, name = self._stamps[table.name], table.name
            days = [day for day in self._releases if day in releases or str(day) in told or (name, day) in looked_at]
            yield from self.table(table, self._untold(table, days, stale), in_run=False)
            for check in checks(table):
                valid = [day for day in days if day not in stale.get(table.name, ())]
                yield from self.check(check, self._untold(check, valid, stale))

    def upstream(self, table: Table) -> Iterator[Event]:
        """Events for what was rebuilt for a table's sake. They come first, or Dagster would take them for news."""
        for parent in parents(table):
            looked_at = [day for day in self._releases if (parent.name, day) in self._session.builder.outcomes]
            if untold := self._untold(parent, looked_at, {}):
                yield from self.upstream(parent)
                yield from self.table(parent, untold, in_run=False)

    def table(self, table: Table, releases: Sequence[date], *, in_run: bool = True) -> Iterator[Event]:
        """A materialisation for each valid partition, or an observation that says why it is absent."""
        if not releases:
            return
        key, told = dg.AssetKey(table.name), self._stamps[table.name]
        shown_as_built = self._built_before(table, releases)
        newest_event = str(self._instance.event_log_storage.get_maximum_record_id())
        for release in releases:
            entry, partition, stamp = self._ledger[table.name, release], str(release), self._stamp(table, release)
            outcome = self._session.builder.outcomes.get((table.name, release), Outcome(table, entry, "unchanged"))
            in_full = outcome.how == "computed" or (in_run and release == releases[-1])
            about = f"EMPTY. {entry.absent}" if entry.absent else None
            if not entry.absent or partition in shown_as_built:
                metadata = partition_metadata(self._session, table, outcome, in_full=in_full)
                yield dg.AssetMaterialization(key, about, metadata, partition, self._tags(table, release, newest_event))
            elif in_run or stamp not in told.values():
                yield dg.AssetObservation(key, about, {"rows": 0, "absent": entry.absent}, partition)
            told[partition] = stamp
            for check in checks(table):  # Dagster drops a partition's check results when it is materialised.
                self._stamps[check.name].pop(partition, None)
        if any(not self._ledger[table.name, release].absent for release in releases):
            yield unique_key_result(table)

    def check(self, check: Check, releases: Sequence[date]) -> Iterator[Event]:
        """A result for each partition that had data to check."""
        key = dg.AssetKey(check.table.name)
        checked = [day for day in releases if not self._ledger[check.name, day].absent]
        targets = self._materialisations(key, checked)
        for release in checked:
            problems = self._ledger[check.name, release].notes
            yield dg.AssetCheckEvaluation(
                asset_key=key,
                check_name=check_name(check),
                passed=not problems,
                severity=_SEVERITIES[check.severity],
                description=f"{release}: {problems[0]}" if problems else None,
                metadata=check_metadata(problems),
                partition=str(release),
                target_materialization_data=targets.get(str(release)),
            )
        self._stamps[check.name] |= {str(day): self._stamp(check, day) for day in releases}

    def _untold(self, node: Table | Check, releases: Sequence[date], stale: dict[str, set[date]]) -> list[date]:
        told, behind = self._stamps[node.name], stale.get(node.name, ())
        return [day for day in releases if day not in behind and told.get(str(day)) != self._stamp(node, day)]

    def _stamp(self, node: Table | Check, release: date) -> str:
        entry = self._ledger[node.name, release]
        if entry.absent or isinstance(node, Check):
            return digest([entry.absent or entry.fingerprint])[:12]
        upstream = [self._data_version(parent, release) for parent in parents(node)]
        return digest([self._versions[node], entry.fingerprint, entry.content_hash, *upstream])[:12]

    def _data_version(self, table: Table, release: date) -> str:
        entry = self._ledger.get((table.name, release))
        return entry.content_hash if entry else _NO_DATA_VERSION

    def _tags(self, table: Table, release: date, newest_event: str) -> dict[str, str]:
        """A partition's provenance. Dagster looks for changes to its inputs after `newest_event`."""
        inputs = {parent.name: self._data_version(parent, release) for parent in parents(table)}
        inputs |= {dataset_key(source).to_user_string(): _NO_DATA_VERSION for source in sources_of(table)}
        return {
            "dagster/code_version": self._versions[table],
            "dagster/data_version": self._data_version(table, release),
            "dagster/data_version_is_user_provided": "true",
            **{f"dagster/input_data_version/{name}": version for name, version in inputs.items()},
            **{f"dagster/input_event_pointer/{name}": newest_event.replace("None", "NULL") for name in inputs},
        }

    def _built_before(self, table: Table, releases: Sequence[date]) -> set[str]:
        """The partitions that Dagster shows as materialised, if any of these is absent.

        It cannot forget single partitions. It can forget an asset, and does once that is absent in every release.
        """
        key, told = dg.AssetKey(table.name), self._stamps[table.name]
        absent = {str(day) for day in releases if self._ledger[table.name, day].absent}
        if not absent or not absent & (built := self._instance.get_materialized_partitions(key)):
            return set()
        entries = [self._ledger.get((table.name, day)) for day in self._releases]
        if any(entry and not entry.absent for entry in entries):
            return built
        self._instance.wipe_assets([key])
        told.clear()
        return set()

    def _materialisations(
        self, key: dg.AssetKey, releases: Sequence[date]
    ) -> dict[str | None, AssetCheckEvaluationTargetMaterializationData]:
        """Each partition's newest materialisation. Dagster shows a check's result only if it names that."""
        found: dict[str | None, AssetCheckEvaluationTargetMaterializationData] = {}
        while left := [str(day) for day in releases if str(day) not in found]:
            wanted = dg.AssetRecordsFilter(key, asset_partitions=left)
            if not (records := self._instance.fetch_materializations(wanted, limit=len(left)).records):
                break
            for record in reversed(records):
                found[record.partition_key] = AssetCheckEvaluationTargetMaterializationData(
                    storage_id=record.storage_id, run_id=record.run_id, timestamp=record.timestamp
                )
        return found


def unique_key_result(table: Table, problem: str | None = None) -> dg.AssetCheckEvaluation:
    """The result of the check that every table has."""
    key = dg.AssetKey(table.name)
    return dg.AssetCheckEvaluation(asset_key=key, check_name=UNIQUE_KEY, passed=not problem, description=problem)


def check_name(check: Check) -> str:
    """A check's name without its table's."""
    return check.name.rpartition(":")[2]


def catch_up(session: Session, instance: dg.DagsterInstance, *, seconds: float = float("inf")) -> None:
    """Tells an instance, outside any run, of results that were built without it."""
    mirror, deadline = Mirror(session, instance), time.monotonic() + seconds
    with kept_open(instance):
        for event in mirror.catch_up(session.state.shelf.releases):
            instance.report_runless_asset_event(event)
            if time.monotonic() > deadline:
                break
    mirror.save()
