"""Backfills the product's own assets, checks and partitions with bodies that do nothing: Dagster's cost alone."""

import uuid
from collections.abc import Iterator

import dagster as dg

from mortality_assets.automation.assets import dagster_assets
from mortality_assets.automation.instance import RELEASES, held_open, open_instance, range_tags, sync_partitions
from mortality_assets.automation.jobs import build_job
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
    home = Home.locate()
    releases = Shelf(home).releases
    run_id = str(uuid.uuid4())
    with open_instance(home) as instance, held_open(home, instance, run_id):
        sync_partitions(instance, releases)
        definitions = dg.Definitions(
            assets=[emptied(asset) for asset in dagster_assets()],
            jobs=[build_job],
            resources={"io_manager": dg.mem_io_manager},
        )
        definitions.resolve_job_def(build_job.name).execute_in_process(
            instance=instance,
            run_id=run_id,
            tags=range_tags(releases),
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
        )
