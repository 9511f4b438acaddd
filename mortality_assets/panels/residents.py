"""WONDER's weekly deaths of the nation's or the states' residents, without sex or age.

They are a panel of their own because `states` counts deaths where they occur, which is a quarter more in one place.
"""

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.panels import states
from mortality_assets.panels.base import Panel, Reading, Supply
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.wonder.weekly_by_place import WONDER_WEEKLY_BY_PLACE
from mortality_assets.vocabulary.frames import ALL, NCHS


def _read(snapshots: list[Snapshot]) -> Reading:
    """The exports of the newest date that has all causes. An export by state holds the nation too."""
    whole = [snapshot for snapshot in snapshots if ALL in snapshot.frame["cause"]]
    if not whole:
        raise MissingInput(f"There are COVID deaths, but none from all causes. {WONDER_WEEKLY_BY_PLACE.how_to_get}")
    weeks = pl.concat(snapshot.frame for snapshot in snapshots if snapshot.as_of == whole[-1].as_of)
    weeks = weeks.unique(["cause", "state", "week_end"], keep="last")
    return states.by_state(weeks.join(weeks.filter(cause=ALL), on=["state", "week_end"], how="semi"), whole[-1])


RESIDENTS = Panel(
    name="residents",
    sources=(WONDER_WEEKLY_BY_PLACE,),
    read=_read,
    history=Supply(states.residents_history, states.HISTORY_INPUTS),
    population=states.STATES.population,
    family=NCHS,
    peer="states",
    has_strata=False,
)
