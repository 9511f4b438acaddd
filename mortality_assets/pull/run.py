"""A pull: download what the home lacks, import it, and go on past whatever fails."""

import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from filelock import FileLock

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
    tables: Sequence[Imported] = field(default_factory=tuple)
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
    with lock, Client(settings, say=say) as client:
        stored = store.in_force()
        journal = Journal(home, stored)
        return [
            _take(home, item, client, journal)
            for item in catalogue(home, settings, stored)
            if (item.service not in settings.skip if services is None else item.service in services)
            and (item.version or not releases_only)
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


def _take(home: Home, item: Item, client: Client, journal: Journal) -> Result:
    try:
        version = item.version(client) if item.version else ""
        if journal.has(item, version):
            return Result(item)
        folder = _download(home, item, version, client)
    except (PullError, InputError) as error:
        if not journal.last(item):
            journal.note(item, Entry(outcome="failed"))
        return Result(item, problem=str(error), by_hand=item.by_hand)
    paths = sorted(folder.iterdir())
    tables = [
        table
        for path in paths
        for table in import_paths(
            home,
            [path],
            as_of=date.fromisoformat(version[:10]) if version else None,
            origin=item.url if len(paths) == 1 else f"{item.url}#{path.name}",
        )
    ]
    if refusals := [table.message for table in tables if table.outcome == "refused"]:
        journal.note(item, Entry(outcome="refused", version=version))
        if version:  # CDC will overwrite it, so this may be the only copy.
            return Result(item, tables, refusals[0], f"The download is kept in {folder}")
        shutil.rmtree(folder)
        return Result(item, tables, refusals[0], item.by_hand)
    holds = [f"{table.dataset} {table.as_of}" for table in tables if table.dataset]
    journal.note(item, Entry(outcome="imported", version=version, holds=holds))
    shutil.rmtree(folder)
    for table in tables:
        client.say(f"{table.outcome:<10}{table.message}")
    return Result(item, tables)


def _download(home: Home, item: Item, version: str, client: Client) -> Path:
    """The folder of a whole download. It gets its name last, so one that an earlier pull left is whole too."""
    folder = home.raw / "downloads" / re.sub(r"[^\w.-]+", "_", f"{item.service} {item.name} {version}".strip())
    if not (folder.is_dir() and any(folder.iterdir())):
        client.say(f"Downloading {item.name}")
        partial = home.root / "pull" / "partial"
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir()
        try:
            item.download(client, partial)
            shutil.rmtree(folder, ignore_errors=True)
            folder.parent.mkdir(exist_ok=True)
            shutil.move(partial, folder)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
    return folder
