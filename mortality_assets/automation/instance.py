"""A home's Dagster instance, and its release partitions."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from datetime import date
from importlib.resources import files
from typing import Any

import dagster as dg

from mortality_assets.atomic import write_atomically
from mortality_assets.home import Home

_PARTITIONS = "release"
_known_range: ContextVar[tuple[dg.PartitionKeyRange, Sequence[str]] | None] = ContextVar("range", default=None)


class _Releases(dg.DynamicPartitionsDefinition):
    def get_partition_keys_in_range(
        self, partition_key_range: dg.PartitionKeyRange, *args: Any, **kwargs: Any
    ) -> Sequence[str]:
        if (known := _known_range.get()) and known[0] == partition_key_range:
            return known[1]
        return super().get_partition_keys_in_range(partition_key_range, *args, **kwargs)


RELEASES = _Releases(name=_PARTITIONS)


@contextmanager
def known_range(span: dg.PartitionKeyRange, keys: Sequence[str]) -> Iterator[None]:
    """Answers for a run's range from memory. Dagster would query it for each input, output and partition's metadata."""
    token = _known_range.set((span, keys))
    try:
        yield
    finally:
        _known_range.reset(token)


def open_instance(home: Home) -> dg.DagsterInstance:
    """The instance in the home, created with telemetry off. An existing dagster.yaml is left as it is."""
    home.dagster.mkdir(parents=True, exist_ok=True)
    if not (config := home.dagster / "dagster.yaml").exists():
        write_atomically(config, files("mortality_assets.automation").joinpath("dagster.yaml").read_bytes())
    return dg.DagsterInstance.from_config(str(home.dagster))


@contextmanager
def held_open(home: Home, instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """Keeps an idle connection to each SQLite file that a run logs to, which makes the run a quarter shorter.

    Dagster connects anew for every event, and SQLite checkpoints a file whenever its last connection closes.
    """
    instance.all_logs(run_id)  # Creates the run's own file.
    with ExitStack() as stack:
        for name in ("runs", "runs/index", f"runs/{run_id}"):
            if (path := home.dagster / "history" / f"{name}.db").exists():
                stack.enter_context(closing(sqlite3.connect(path))).execute("PRAGMA schema_version").fetchall()
        yield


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
