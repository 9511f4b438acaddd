"""The declared tables as Dagster assets. They share one step, because a step costs more than most tables do."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg

from mortality_assets.automation.datasets import dataset_key, dataset_spec
from mortality_assets.automation.instance import RELEASES
from mortality_assets.automation.io_manager import DuckDBStore
from mortality_assets.automation.metadata import definition_metadata
from mortality_assets.automation.mirror import UNIQUE_KEY, check_name
from mortality_assets.automation.step import Step
from mortality_assets.automation.versions import asset_versions
from mortality_assets.engine.fingerprints import State
from mortality_assets.engine.nodes import checks, parents, sources_of, tables
from mortality_assets.graph import Table

STORE = "store"


class BuildConfig(dg.Config):
    """What the launchpad offers."""

    force: bool = False
    """Compute the selected assets and checks again, even where their results are valid."""


def dagster_assets(
    state: State | None = None, *, only: Sequence[Table] | None = None
) -> list[dg.AssetsDefinition | dg.AssetSpec]:
    """The tables, or `only` some, and the datasets that they read. A home's `state` gives them their code versions."""
    chosen = list(tables().values()) if only is None else only
    versions = asset_versions(state) if state else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dg.BetaWarning)  # about `backfill_policy`
        warnings.simplefilter("ignore", dg.PreviewWarning)  # about checks by partition

        @dg.multi_asset(
            name="tables",
            specs=[_asset_spec(table, versions.get(table)) for table in chosen],
            check_specs=[spec for table in chosen for spec in _check_specs(table)],
            can_subset=True,
            backfill_policy=dg.BackfillPolicy.single_run(),
            required_resource_keys={STORE},
        )
        def build(context: dg.AssetExecutionContext, config: BuildConfig) -> Iterator[Any]:
            """Makes the selected tables and checks valid, and publishes the database."""
            store: DuckDBStore = getattr(context.resources, STORE)
            with store.session(context.instance, context.run.run_id, context.log) as session:
                yield from Step(context, session, store.on_partition).run(force=config.force)

    return [build, *map(dataset_spec, dict.fromkeys(source for table in chosen for source in sources_of(table)))]


def _asset_spec(table: Table, code_version: str | None) -> dg.AssetSpec:
    return dg.AssetSpec(
        table.name,
        description=table.description,
        group_name=table.group,
        kinds={"duckdb", "polars"} if table.sql is None else {"duckdb", "sql"},
        metadata=definition_metadata(table),
        deps=[*(parent.name for parent in parents(table)), *map(dataset_key, sources_of(table))],
        partitions_def=RELEASES,
        code_version=code_version,
        skippable=True,
    ).with_io_manager_key(STORE)


def _check_specs(table: Table) -> Iterator[dg.AssetCheckSpec]:
    """Rows with a repeated key are never stored, so that check holds for all releases and needs no partitions."""
    key = ", ".join(column.name for column in table.key)
    yield dg.AssetCheckSpec(UNIQUE_KEY, asset=table.name, description=f"One row per release and {key}.")
    for check in checks(table):
        yield dg.AssetCheckSpec(
            check_name(check), asset=table.name, description=check.description, partitions_def=RELEASES
        )
