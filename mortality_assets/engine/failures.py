"""Which results rest on a failed check of severity error."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from mortality_assets.engine.fingerprints import State
from mortality_assets.engine.nodes import checks, tables
from mortality_assets.graph import Check, Table
from mortality_assets.graph.inputs import Files, History

_PLACES = "_places"

Causes = dict[Check, date]
"""For each failed check behind a partition, the newest release in which it failed."""


@dataclass(frozen=True)
class Doubt:
    """A partition, and a check that failed on it or on something that it was computed from."""

    table: Table
    release: date
    check: Check
    failed_in: date
    problems: tuple[str, ...]


def doubts(state: State) -> list[Doubt]:
    """Follows each failure down the graph: within its release, and into the later releases that learn from it."""
    behind: dict[Table, dict[date, Causes]] = {}
    for table in tables().values():
        found = _inherited(state, table, behind)
        for check in checks(table):
            for release in state.shelf.releases if check.severity == "error" else ():
                if (entry := state.ledger.get((check.name, release))) and entry.notes:
                    found[release][check] = release
        behind[table] = {
            release: causes
            for release, causes in sorted(found.items())
            if causes and (entry := state.ledger.get((table.name, release))) and not entry.absent
        }
    return [
        Doubt(table, release, check, failed_in, state.ledger[check.name, failed_in].notes)
        for table, releases in behind.items()
        for release, causes in releases.items()
        for check, failed_in in causes.items()
    ]


def panels_of_tables() -> dict[str, str | None]:
    """Each table's panel. A panel's tables start with its name, and one of them is `{panel}_places`."""
    panels = sorted((name.removesuffix(_PLACES) for name in tables() if name.endswith(_PLACES)), key=len, reverse=True)
    return {name: next((panel for panel in panels if name.startswith(f"{panel}_")), None) for name in tables()}


def _inherited(state: State, table: Table, behind: dict[Table, dict[date, Causes]]) -> dict[date, Causes]:
    found: dict[date, Causes] = defaultdict(dict)
    for item in table.inputs.values():
        if isinstance(item, Files) or not (upstream := behind[item.table]):
            continue
        for release in state.shelf.releases:
            for day in _versions_read(state, item, release) if isinstance(item, History) else [release]:
                for check, failed_in in upstream.get(day, {}).items():
                    found[release][check] = max(failed_in, found[release].get(check, failed_in))
    return found


def _versions_read(state: State, wanted: History, release: date) -> list[date]:
    try:
        return [entry.release_date for entry in state.versions(wanted, release)]
    except KeyError:  # An earlier release is not built yet. Any that is built may have been read.
        return [day for day in state.shelf.releases if day <= release]
