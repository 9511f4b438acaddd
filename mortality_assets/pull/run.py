"""A pull: download what the home lacks, import it, and go on past whatever fails."""

import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout

from mortality_assets.engine.importing import Imported, import_paths
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.home import Home
from mortality_assets.pull import files, socrata, wonder
from mortality_assets.pull.client import Client, PullError
from mortality_assets.pull.item import Item
from mortality_assets.pull.journal import Entry, Journal
from mortality_assets.settings.pull import PullSettings
from mortality_assets.store.raw import RawFile, RawStore

_NAMES_SHOWN = 3


@dataclass(frozen=True)
class Result:
    """What became of an item. With no tables and no problem, the home had it already."""

    item: Item
    tables: Sequence[Imported] = ()
    problem: str = ""
    by_hand: str = ""


def catalogue(home: Home, settings: PullSettings, stored: Sequence[RawFile]) -> list[Item]:
    """Everything that a pull looks at. What CDC overwrites comes first."""
    return [*socrata.items(settings), *wonder.items(home, settings, stored), *files.items(settings, stored)]


def pull(
    home: Home,
    *,
    services: Collection[str] | None = None,
    releases_only: bool = False,
    say: Callable[[str], object] = lambda text: None,
) -> list[Result]:
    """Pulls from some services, by default from all that the settings do not skip. Builds nothing."""
    home.prepare()
    settings, store = home.settings()[PullSettings], RawStore(home)
    if any(record.simulated for record in store.records()):
        raise MortalityError(f"{home.root} holds simulated data, which is never mixed with real data. Use another home")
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
            result
            for item in catalogue(home, settings, stored)
            if (item.service not in settings.skip if services is None else item.service in services)
            and (item.version or not releases_only)
            for result in _take(home, item, client, journal)
        ]


def problems(results: Sequence[Result]) -> list[str]:
    """A paragraph for each cause of failure: what is missing, why, and the manual route."""
    causes: dict[tuple[str, str], list[Result]] = defaultdict(list)
    for result in results:
        if result.problem:
            causes[result.item.service, result.problem].append(result)
    paragraphs = []
    for (service, cause), failed in causes.items():
        routes = [f"  {result.item.name}: {result.by_hand}" for result in failed]
        if service == "archive" and len(routes) > _NAMES_SHOWN:
            routes[_NAMES_SHOWN:] = [f"  and {len(routes) - _NAMES_SHOWN} more: `mortality pull --list` has them all"]
        paragraphs.append("\n".join([f"{service}: {cause}", *routes]))
    return paragraphs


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
        if not journal.last(item):
            journal.note(item, Entry(outcome="failed"))
        yield Result(item, problem=str(error), by_hand=item.by_hand)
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
        client.say(f"Downloading {item.name}")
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
    tables = [table for path in paths for table in import_paths(home, [path], as_of=as_of, origin=origins[path])]
    problem = next((table.message for table in tables if table.outcome == "refused"), "")
    if problem and item.version:
        return Result(item, tables, problem, f"The download is kept in {folder}. Import it, or delete it")
    shutil.rmtree(folder)
    with suppress(OSError):  # It stays if it holds another version.
        folder.parent.rmdir()
    for table in tables:
        if table.outcome != "refused":
            client.say(f"{table.outcome:<10}{table.message}")
    return Result(item, tables, problem, item.by_hand)
