"""A pull: download what the home lacks, import it, and go on past whatever fails."""

import re
import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from http import HTTPStatus
from pathlib import Path
from typing import get_args

from filelock import FileLock, Timeout

from mortality_assets.engine.importing import import_paths
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.home import Home
from mortality_assets.pull import delphi, files, socrata, wonder, world
from mortality_assets.pull.client import Client
from mortality_assets.pull.errors import PullError
from mortality_assets.pull.item import Item
from mortality_assets.pull.journal import Entry, Journal
from mortality_assets.pull.results import Result
from mortality_assets.settings.pull import PullSettings, Service
from mortality_assets.store.raw import RawFile, RawStore

SERVICES: tuple[Service, ...] = get_args(Service)
REPORT = "report.html"
"""The report that each pull leaves in the home."""


def catalogue(home: Home, settings: PullSettings, stored: Sequence[RawFile]) -> list[Item]:
    """Everything that a pull looks at. What CDC overwrites comes first."""
    return [
        *socrata.items(settings),
        *wonder.items(home, settings, stored),
        *files.items(settings, stored),
        *delphi.items(home, settings, stored),
        *world.items(home, settings),
    ]


def usual_services(home: Home, settings: PullSettings) -> list[Service]:
    """The services of a pull that names none: all that are not skipped, and `world` only once it is asked for."""
    wants_world = settings.world or world.was_asked_for(home)
    return [service for service in SERVICES if service not in settings.skip and (service != "world" or wants_world)]


def pull(
    home: Home,
    *,
    services: Collection[str] | None = None,
    releases_only: bool = False,
    late: bool | None = None,
    say: Callable[[str], object] = lambda text: None,
) -> list[Result]:
    """Pulls from some services, by default the usual ones. Builds nothing.

    `late` takes only what this week's results can do without, or with False only the rest.
    """
    home.prepare()
    settings, store = home.settings()[PullSettings], RawStore(home)
    if any(record.simulated for record in store.records()):
        raise MortalityError(f"{home.root} holds simulated data, which is never mixed with real data. Use another home")
    services = usual_services(home, settings) if services is None else services
    (home.root / "pull").mkdir(exist_ok=True)
    lock = FileLock(home.root / "pull" / "pull.lock")
    try:
        held = lock.acquire(blocking=False)
    except Timeout:
        say("Waiting for another pull to finish")
        held = lock.acquire()
    with held, Client(settings, say=say) as client:
        stored = store.in_force()
        journal = Journal(home, stored)
        return [
            _excused(result) if item.optional else result
            for item in catalogue(home, settings, stored)
            if item.service in services and (item.daily or not releases_only) and late in (None, item.late)
            for result in _take(home, item, client, journal)
        ]


def _excused(result: Result) -> Result:
    return replace(result, problem="", remark=result.problem or result.remark)


def _take(home: Home, item: Item, client: Client, journal: Journal) -> Iterator[Result]:
    """The item's current version, then any earlier ones that were downloaded and never imported."""
    current = None
    try:
        version = item.version(client) if item.version else ""
        if journal.has(item, version):
            yield Result(item)
        else:
            current = _download(home, item, version, client)
            result = _import(home, item, current, client)
            holds = [f"{table.dataset} {table.as_of}" for table in result.tables if table.dataset]
            journal.note(item, Entry(outcome="refused" if result.problem else "imported", version=version, holds=holds))
            yield result
    except (PullError, InputError) as error:
        if (last := journal.last(item)) is None or last.outcome == "failed":
            journal.note(item, Entry(outcome="failed"))
        failed = Result(item, problem=str(error), by_hand=item.by_hand)
        is_absent = isinstance(error, PullError) and error.status == HTTPStatus.NOT_FOUND
        yield _excused(failed) if item.guessed and is_absent else failed
    for folder in sorted(_downloads(home, item).glob("????-??-??*")):
        if folder != current:
            yield _import(home, replace(item, live=False), folder, client)


def _downloads(home: Home, item: Item) -> Path:
    """Where an item's downloads wait to be imported, a folder for each version. Backups include it."""
    return home.raw / "downloads" / re.sub(r"[^\w.-]+", "_", f"{item.service} {item.name}")


def _download(home: Home, item: Item, version: str, client: Client) -> Path:
    """The folder of a whole download. It gets its name last, so one that an earlier pull left is whole too."""
    folder = _downloads(home, item) / (version.replace(":", "") or "file")
    if not any(folder.glob("*")):
        client.say(f"Asking {item.service} for {item.name}")
        partial = home.root / "pull" / "partial"
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir()
        try:
            item.download(client, partial)
            shutil.rmtree(folder, ignore_errors=True)
            folder.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(partial, folder)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
    return folder


def _import(home: Home, item: Item, folder: Path, client: Client) -> Result:
    """Imports a download and deletes it. A refused release stays: CDC overwrites it, so this may be the only copy."""
    paths = sorted(folder.iterdir())
    as_of = date.fromisoformat(folder.name[:10]) if item.version else None
    origins = {path: item.url if len(paths) == 1 else f"{item.url}#{path.name}" for path in paths}
    tables = [
        table
        for path in paths
        for table in import_paths(home, [path], as_of=as_of, origin=origins[path], replace=item.replaces)
    ]
    problem = next((table.message for table in tables if table.outcome == "refused"), "")
    if problem and item.version and item.daily:
        return Result(item, tables, problem, f"The download is kept in {folder}. Import it, or delete it")
    shutil.rmtree(folder)
    with suppress(OSError):  # It stays if it holds another version.
        folder.parent.rmdir()
    for table in tables:
        if table.outcome != "refused":
            client.say(f"{table.outcome:<10}{table.message}")
    return Result(item, tables, problem, item.by_hand)
