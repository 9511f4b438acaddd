"""What a build has to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from mortality_assets.engine.fingerprints import State
from mortality_assets.engine.nodes import checks, tables
from mortality_assets.errors import MortalityError
from mortality_assets.graph import Table


@dataclass(frozen=True)
class Plan:
    """The tables with a stale partition or check, and the unbroken run of releases that holds those partitions."""

    tables: Sequence[Table]
    releases: Sequence[date]


def plan(state: State, release: date | None = None) -> Plan:
    """For every release, or for one."""
    known = state.shelf.releases
    if release and release not in known:
        nearest = min(known, key=lambda day: abs(day - release), default=None)
        raise MortalityError(f"There is no release of {release}" + (f". The nearest is {nearest}" if nearest else ""))
    return plan_for(state, {release} if release else set(known))


def plan_for(state: State, wanted: set[date]) -> Plan:
    """For some releases."""
    stale, known = state.stale(), state.shelf.releases
    behind = {
        table: days
        for table in tables().values()
        if (days := wanted & {day for node in (table, *checks(table)) for day in stale.get(node.name, ())})
    }
    ends = sorted(set().union(*behind.values()))
    return Plan(list(behind), [day for day in known if ends and ends[0] <= day <= ends[-1]])
