"""Chooses the monitor's places, and gathers what is said about each."""

from datetime import date

import polars as pl

from mortality_assets.errors import MissingInput, MortalityError
from mortality_assets.report.fields import as_day
from mortality_assets.report.monitor import ages, now, revisions, sheets, state_grid, years
from mortality_assets.report.monitor.answers import Answers
from mortality_assets.report.monitor.model import BASELINES, RECENT, Monitor, Place, Ranking
from mortality_assets.report.monitor.panel import Panel
from mortality_assets.report.monitor.ranking import ranking
from mortality_assets.report.monitor.spans import Row
from mortality_assets.report.release import Release
from mortality_assets.vocabulary.places import UNITED_STATES

# In the order in which excess() prefers a panel: the first row of a place is the one that it answers with.
_PLACES = """
    SELECT p.*, coalesce(credit, dataset) AS credit, has_ages,
        panel IN (SELECT panel FROM store.own_places_at($release)) AS is_own,
        CASE WHEN longest > 7 THEN 'month' ELSE 'week' END AS unit
    FROM store.panel_places_at($release) p
    JOIN (
        SELECT panel, place, max(days) AS longest, bool_or(age_group <> 'all') AS has_ages
        FROM store.panel_counts_at($release) GROUP BY 1, 2
    ) USING (panel, place)
    LEFT JOIN store.credits($release) USING (dataset)
    ORDER BY last_day DESC, data_as_of DESC, panel <> 'us', panel, parent IS NOT NULL, name
"""


def monitor(release: Release, place: str | None = None, panel: str | None = None) -> Monitor:
    """Every place, or those of one panel, or one place in each panel that holds it."""
    chosen = _chosen(release, place, panel)
    first_year = int(release.settings["baseline.last_year"]) + 1
    since = date(first_year, 1, 1)
    answers = Answers(release, chosen, since)
    panels = [Panel(release, rows, answers, since) for rows in chosen.partition_by("panel")]
    places: list[Place] = []
    rankings: list[Ranking] = []
    for each in panels:
        earlier = revisions.estimates(each)
        places += [_place(each, row, earlier.get(row["place"])) for row in each.places.to_dicts()]
        has_grid = each.places["place"].is_in(list(state_grid.CELLS)).any() and not each.is_own
        if not has_grid and (ranked := ranking(each, len(rankings) + 1)):
            rankings.append(ranked)
    lead = _lead(places, chosen)
    rankings.sort(key=lambda each: -each.table.frame.height)
    return Monitor(places, lead, rankings, first_year, sheets.sections(panels, places, lead, rankings))


def _chosen(release: Release, place: str | None, panel: str | None) -> pl.DataFrame:
    release.require_macros()
    known = release.sql(_PLACES)
    if panel is not None and panel not in known["panel"]:
        there_are = ", ".join(known["panel"].unique().sort()) or "none"
        raise MortalityError(f"Release {release.day} has no panel {panel}. There are: {there_are}")
    if panel is not None:
        known = known.filter(panel=panel)
    if place is not None:
        try:
            found = release.row("FROM store.chosen_places($release, $panel, $place)", panel=panel, place=place)
        except MissingInput as refusal:
            raise MortalityError(str(refusal)) from refusal
        known = known.filter(place=found["place"])
    if known.is_empty():
        raise MissingInput(
            "This release has no deaths by week or month. Run `mortality pull`, or import a file and `mortality build`"
        )
    return known


def _place(panel: Panel, row: Row, earlier: pl.DataFrame | None) -> Place:
    readings = {baseline.key: now.reading(panel, row, baseline) for baseline in BASELINES}
    return Place(
        panel=panel.name,
        place=row["place"],
        name=row["name"],
        source=panel.title,
        is_own=panel.is_own,
        data_as_of=row["data_as_of"],
        dated=f"Data as of {as_day(row['data_as_of'])}, with deaths to {as_day(row['last_day'])}",
        credit=row["credit"],
        unit=row["unit"],
        warnings=panel.warnings(row["place"]),
        now=readings,
        years=years.reading(panel, row),
        revisions=revisions.reading(earlier, row),
        ages=ages.by_age(panel, row),
    )


def _lead(places: list[Place], chosen: pl.DataFrame) -> Place:
    """The United States as `excess()` gives it, or else the newest place that has a baseline."""
    order = {key: number for number, key in enumerate(chosen.select("panel", "place").rows())}

    def preference(place: Place) -> tuple[bool, bool, int]:
        is_judged = bool(place.now[RECENT.key].spans)
        is_nation = place.place == UNITED_STATES
        return not is_nation, not (is_nation or is_judged), order[place.panel, place.place]

    return min(places, key=preference)
