"""A home's Dagster instance, and its release partitions."""

from collections.abc import Sequence
from datetime import date
from importlib.resources import files
from typing import Any

import dagster as dg

from mortality_assets.atomic import write_atomically
from mortality_assets.engine.shelf import Shelf
from mortality_assets.home import Home

_PARTITIONS = "release"


class _Releases(dg.DynamicPartitionsDefinition):
    def validate_partition_key(self, partition_key: str, context: Any) -> None:
        """Gives an instance the home's releases first, so that `dagster asset materialize` finds them in any."""
        instance = context.dynamic_partitions_store
        if isinstance(instance, dg.DagsterInstance) and not instance.has_dynamic_partition(_PARTITIONS, partition_key):
            releases = Shelf(Home.locate()).releases
            if partition_key in map(str, releases):
                sync_partitions(instance, releases)
        super().validate_partition_key(partition_key, context)


RELEASES = _Releases(name=_PARTITIONS)


def open_instance(home: Home) -> dg.DagsterInstance:
    """The instance in the home, created with telemetry off. An existing dagster.yaml is left as it is."""
    home.dagster.mkdir(parents=True, exist_ok=True)
    if not (config := home.dagster / "dagster.yaml").exists():
        write_atomically(config, files("mortality_assets.automation").joinpath("dagster.yaml").read_bytes())
    return dg.DagsterInstance.from_config(str(home.dagster))


def sync_partitions(instance: dg.DagsterInstance, releases: Sequence[date]) -> None:
    """Makes the partitions the releases, in date order.

    Dagster keeps keys in order of insertion, so an older release that came late would drop out of a range. The keys
    after it are deleted and added again, which keeps their history.
    """
    wanted = [release.isoformat() for release in releases]
    stored = list(instance.get_dynamic_partitions(_PARTITIONS))
    same = next(
        (n for n, pair in enumerate(zip(stored, wanted, strict=False)) if pair[0] != pair[1]),
        min(len(stored), len(wanted)),
    )
    for key in stored[same:]:
        instance.delete_dynamic_partition(_PARTITIONS, key)
    if wanted[same:]:
        instance.add_dynamic_partitions(_PARTITIONS, wanted[same:])


def range_tags(releases: Sequence[date]) -> dict[str, str]:
    """The tags that make one run cover these releases."""
    return {
        "dagster/asset_partition_range_start": releases[0].isoformat(),
        "dagster/asset_partition_range_end": releases[-1].isoformat(),
    }


def note_run(home: Home, run_id: str | None) -> None:
    """Records which run holds the home's lock, or that none does."""
    if run_id:
        write_atomically(home.store / "running", run_id.encode())
    else:
        (home.store / "running").unlink(missing_ok=True)


def fail_killed_run(home: Home, instance: dg.DagsterInstance) -> None:
    """Call with the lock held. A run still on record was killed, and would show as running for ever."""
    if (marker := home.store / "running").exists():
        run = instance.get_run_by_id(marker.read_text())
        if run and not run.is_finished:
            instance.report_run_failed(run, "Its process was killed. The next build finishes its work.")
        note_run(home, None)
