"""Turns each declared table into a Dagster asset, with its checks."""

import warnings
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import dagster as dg

from mortality_assets.automation.instance import RELEASES, known_range
from mortality_assets.automation.io_manager import DuckDBStore
from mortality_assets.automation.metadata import check_metadata, definition_metadata, partition_metadata
from mortality_assets.engine.contract import RepeatedKey
from mortality_assets.engine.nodes import checks, parents, tables
from mortality_assets.graph import Check, Table

STORE = "store"
_UNIQUE_KEY = "unique_key"
_SEVERITIES = {"warning": dg.AssetCheckSeverity.WARN, "error": dg.AssetCheckSeverity.ERROR}


def dagster_assets() -> list[dg.AssetsDefinition]:
    """Every table's asset."""
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):  # about `backfill_policy`
        return [_asset(table) for table in tables().values()]


def _asset(table: Table) -> dg.AssetsDefinition:
    key = ", ".join(column.name for column in table.key)
    specs = [dg.AssetCheckSpec(_UNIQUE_KEY, asset=table.name, description=f"One row per release and {key}.")]
    specs += [
        dg.AssetCheckSpec(c.function.__name__, asset=table.name, description=c.description) for c in checks(table)
    ]

    @dg.asset(
        name=table.name,
        description=table.description,
        group_name=table.group,
        kinds={"duckdb", "polars"},
        metadata=definition_metadata(table),
        deps=[parent.name for parent in parents(table)],
        partitions_def=RELEASES,
        backfill_policy=dg.BackfillPolicy.single_run(),
        check_specs=specs,
        io_manager_key=STORE,
        required_resource_keys={STORE},
    )
    def materialise(context: dg.AssetExecutionContext) -> Iterator[Any]:
        store: DuckDBStore = getattr(context.resources, STORE)
        steps = set(context.run.step_keys_to_execute or (node.name for node in context.job_def.nodes)) & set(tables())
        store.expect(set(steps))
        releases = _releases(context, store)
        try:
            store.session.materialise(table, releases, lambda release: store.on_partition(table, release))
        except RepeatedKey as error:
            yield dg.AssetCheckResult(check_name=_UNIQUE_KEY, passed=False, description=str(error))
            raise
        with known_range(context.partition_key_range, context.partition_keys):
            described = _announce(context, store, table, steps)
        yield dg.Output(table)
        if len(releases) > 1 and (newest := described.get(releases[-1])):
            # Dagster records a range's partitions in no order, and an asset's page shows the last one recorded.
            context.log_event(dg.AssetMaterialization(table.name, partition=releases[-1].isoformat(), metadata=newest))
        yield dg.AssetCheckResult(check_name=_UNIQUE_KEY, passed=True)
        yield from (_check_result(store, check, releases) for check in checks(table))

    return materialise


def _releases(context: dg.AssetExecutionContext, store: DuckDBStore) -> list[date]:
    """By date, not by Dagster's order of keys, in which a late release may not have its place yet."""
    span = context.partition_key_range
    known = {release.isoformat(): release for release in store.session.state.shelf.releases}
    if unknown := sorted({span.start, span.end} - set(known)):
        raise dg.Failure(f"There is no release of {unknown[0]}. Partitions come from `mortality import` and `pull`")
    if span.start > span.end:
        raise dg.Failure(f"The range {span.start} to {span.end} is reversed")
    return [release for key, release in known.items() if span.start <= key <= span.end]


def _announce(
    context: dg.AssetExecutionContext, store: DuckDBStore, table: Table, steps: set[str]
) -> dict[date, dict[str, Any]]:
    """Describes the step's partitions, and reports those outside the run that had to be rebuilt for them."""
    keys = set(context.partition_keys)
    described = {}
    for (name, release), outcome in store.session.builder.outcomes.items():
        if (name, release) in store.announced or not isinstance(outcome.node, Table):
            continue
        in_run = name in steps and release.isoformat() in keys
        if in_run and name != table.name:
            continue
        store.announced.add((name, release))
        if in_run:
            metadata = described[release] = partition_metadata(store.session, table, outcome)
            context.add_asset_metadata(metadata, partition_key=release.isoformat())
        elif outcome.how != "unchanged":
            metadata = partition_metadata(store.session, outcome.node, outcome)
            context.log_event(dg.AssetMaterialization(name, partition=release.isoformat(), metadata=metadata))
    return described


def _check_result(store: DuckDBStore, check: Check, releases: Sequence[date]) -> dg.AssetCheckResult:
    entries = [entry for day in releases if not (entry := store.session.state.ledger[check.name, day]).absent]
    problems = {entry.release_date: entry.notes for entry in entries if entry.notes}
    first = next((f"{release}: {found[0]}" for release, found in problems.items()), None)
    return dg.AssetCheckResult(
        check_name=check.function.__name__,
        passed=not problems,
        severity=_SEVERITIES[check.severity],
        description=first if entries else "There was no data to check.",
        metadata=check_metadata(problems, len(entries)),
    )
