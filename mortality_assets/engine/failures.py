"""Which results rest on a failed check of severity error."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from mortality_assets.assets.pipeline.stage import panels
from mortality_assets.engine.fingerprints import State
from mortality_assets.engine.nodes import checks, tables
from mortality_assets.graph import Check, Table
from mortality_assets.graph.inputs import Files, History
from mortality_assets.methods.checks.findings import place_of
from mortality_assets.panels.base import Panel


@dataclass(frozen=True)
class Reach:
    """A check, and which rows of a table its failure puts in doubt. None stands for every panel, or every place."""

    check: Check
    panel: str | None
    place: str | None


Failures = dict[Reach, tuple[date, Sequence[str]]]
"""For each reach, the newest release in which the check failed, and its problems."""


@dataclass(frozen=True)
class Doubt:
    """A partition, and a check that failed on it or on something that it was computed from."""

    table: Table
    release: date
    reach: Reach
    failed_in: date
    problems: Sequence[str]


def doubts(state: State) -> list[Doubt]:
    """Follows each failure down the graph: within its release, and into the later releases that learn from it."""
    behind: dict[Table, dict[date, Failures]] = {}
    for table in tables().values():
        found = _inherited(state, table, behind)
        for check in checks(table):
            for release in state.shelf.releases if check.severity == "error" else ():
                if (entry := state.ledger.get((check.name, release))) and entry.notes:
                    found[release] |= _own_failures(check, release, entry.notes)
        behind[table] = {
            release: failures
            for release, failures in sorted(found.items())
            if (entry := state.ledger.get((table.name, release))) and not entry.absent
        }
    return [
        Doubt(table, release, reach, *failure)
        for table, releases in behind.items()
        for release, failures in releases.items()
        for reach, failure in failures.items()
    ]


def _panel(table: Table) -> Panel | None:
    return panels()[table.name.removesuffix(f"_{table.stage}")] if table.stage else None


def _own_failures(check: Check, release: date, problems: Sequence[str]) -> Failures:
    panel = _panel(check.table)
    grouped: dict[Reach, list[str]] = defaultdict(list)
    for problem in problems:
        name = None if panel is None else problem.partition(": ")[0] if panel.named else panel.name
        # The places of a family learn their reporting delays from each other. Other places stand alone.
        place = place_of(problem) if panel and not panel.family else None
        grouped[Reach(check, name, place)].append(problem)
    return {reach: (release, found) for reach, found in grouped.items()}


def _inherited(state: State, table: Table, behind: dict[Table, dict[date, Failures]]) -> dict[date, Failures]:
    found: dict[date, Failures] = defaultdict(dict)
    for item in table.inputs.values():
        if isinstance(item, Files) or not (upstream := behind[item.table]):
            continue
        arriving = {
            day: [(_entering(table, reach), failure) for reach, failure in failures.items()]
            for day, failures in upstream.items()
        }
        for release in state.shelf.releases:
            for day in _versions_read(state, item, release) if isinstance(item, History) else [release]:
                for reach, failure in arriving.get(day, ()):
                    found[release][reach] = max(failure, found[release].get(reach, failure))
    return found


def _entering(table: Table, reach: Reach) -> Reach:
    """A failure from outside a panel reaches the whole of it."""
    panel = _panel(table)
    if panel is None or panel is _panel(reach.check.table):
        return reach
    return replace(reach, panel=None if panel.named else panel.name, place=None)


def _versions_read(state: State, wanted: History, release: date) -> list[date]:
    try:
        return [entry.release_date for entry in state.versions(wanted, release)]
    except KeyError:  # An earlier release is not built yet. Any that is built may have been read.
        return [day for day in state.shelf.releases if day <= release]
