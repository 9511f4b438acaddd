"""The United States by week in three age bands, which CDC publishes openly where WONDER refuses a user."""

from mortality_assets.panels.base import Panel, Reading
from mortality_assets.panels.by_country import newest_rows, places_of
from mortality_assets.panels.us import US
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.broad_ages import BROAD_AGES
from mortality_assets.vocabulary.frames import COUNTS, NCHS


def read(snapshots: list[Snapshot]) -> Reading:
    """CDC's newest file."""
    rows = newest_rows(snapshots)
    return Reading(places_of(rows), rows.select(COUNTS.names()))


PANEL = Panel(
    name="us_broad_ages",
    sources=(BROAD_AGES,),
    read=read,
    population=US.population,
    family=NCHS,
    peer="states",
)
