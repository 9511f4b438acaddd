"""Backfills the product's own assets, checks and partitions with bodies that do nothing: Dagster's cost alone."""

from collections.abc import Iterator

import dagster as dg

from mortality_assets.automation.assets import dagster_assets
from mortality_assets.automation.instance import RELEASES, open_instance, range_tags, sync_partitions
from mortality_assets.automation.jobs import build_job, execute
from mortality_assets.cli.collector import collect_less
from mortality_assets.engine.nodes import tables
from mortality_assets.engine.plan import Plan
from mortality_assets.engine.shelf import Shelf
from mortality_assets.home import Home


def emptied(real: dg.AssetsDefinition) -> dg.AssetsDefinition:
    """The same key, dependencies and checks."""

    @dg.asset(
        key=real.key,
        deps=real.dependency_keys,
        check_specs=list(real.check_specs),
        partitions_def=RELEASES,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def empty() -> Iterator[dg.Output[None] | dg.AssetCheckResult]:
        yield dg.Output(None)
        yield from (dg.AssetCheckResult(check_name=spec.name, passed=True) for spec in real.check_specs)

    return empty


if __name__ == "__main__":
    collect_less()
    home = Home.locate()
    todo = Plan(list(tables().values()), Shelf(home).releases)
    with open_instance(home) as instance:
        sync_partitions(instance, todo.releases)
        definitions = dg.Definitions(
            assets=[emptied(asset) for asset in dagster_assets()],
            jobs=[build_job],
            resources={"io_manager": dg.mem_io_manager},
        )
        if not execute(definitions, home, instance, todo, range_tags(todo.releases)).success:
            raise SystemExit("The empty graph failed")
