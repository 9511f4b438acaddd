"""Backfills the product's assets, checks and partitions with bodies that do nothing: Dagster's cost alone.

It is the graph as Dagster is usually given it, with a step for each asset, on an instance like a new home's.
"""

from collections.abc import Iterator

import dagster as dg

from mortality_assets.automation.instance import RELEASES, open_instance, range_tags, sync_partitions
from mortality_assets.automation.jobs import build_job, execute
from mortality_assets.automation.mirror import UNIQUE_KEY, check_name
from mortality_assets.cli.collector import collect_less
from mortality_assets.engine.nodes import checks, parents, tables
from mortality_assets.engine.plan import Plan
from mortality_assets.engine.shelf import Shelf
from mortality_assets.graph import Table
from mortality_assets.home import Home


def emptied(table: Table) -> dg.AssetsDefinition:
    """The same key, dependencies and checks."""
    names = [UNIQUE_KEY, *map(check_name, checks(table))]

    @dg.asset(
        name=table.name,
        deps=[parent.name for parent in parents(table)],
        check_specs=[dg.AssetCheckSpec(name, asset=table.name) for name in names],
        partitions_def=RELEASES,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def empty() -> Iterator[dg.Output[None] | dg.AssetCheckResult]:
        yield dg.Output(None)
        yield from (dg.AssetCheckResult(check_name=name, passed=True) for name in names)

    return empty


if __name__ == "__main__":
    collect_less()
    home = Home.locate()
    todo = Plan(list(tables().values()), Shelf(home).releases)
    with open_instance(home) as instance:
        sync_partitions(instance, todo.releases)
        definitions = dg.Definitions(
            assets=list(map(emptied, todo.tables)), jobs=[build_job], resources={"io_manager": dg.mem_io_manager}
        )
        if not execute(definitions, instance, todo, range_tags(todo.releases)).success:
            raise SystemExit("The empty graph failed")
