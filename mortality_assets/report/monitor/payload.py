"""The monitor as JSON for the page's script. Every figure that is read, and not drawn, is already text."""

from dataclasses import asdict
from typing import Any

from mortality_assets.report.blocks import Table
from mortality_assets.report.monitor import spans, state_grid
from mortality_assets.report.monitor.model import BASELINES, Monitor, Place, Ranking, Reading

Json = dict[str, Any]


def of(monitor: Monitor, *, simulated: bool) -> Json:
    """Places are known by their position in the list."""
    numbers = {(place.panel, place.place): number for number, place in enumerate(monitor.places)}
    return {
        "simulated": simulated,
        "lead": numbers[monitor.lead.panel, monitor.lead.place],
        "baselines": {baseline.key: asdict(baseline) for baseline in BASELINES},
        "places": [_place(place, _with_ages(place, monitor, numbers)) for place in monitor.places],
        "grid": state_grid.tiles(monitor.places),
        "rankings": [_ranking(ranking, numbers) for ranking in monitor.rankings],
    }


def _with_ages(place: Place, monitor: Monitor, numbers: dict[tuple[str, str], int]) -> int | None:
    """The place itself if it has ages, or else the same place in the newest panel that has them."""
    same = [place] if place.ages else [other for other in monitor.places if other.ages and _is_same(place, other)]
    newest = max(same, key=lambda other: other.data_as_of, default=None)
    return None if newest is None else numbers[newest.panel, newest.place]


def _is_same(one: Place, other: Place) -> bool:
    """A user's label may equal another place's id and mean other people."""
    return one.place == other.place and not one.is_own and not other.is_own


def _place(place: Place, with_ages: int | None) -> Json:
    words = ("name", "panel", "place", "source", "dated", "credit", "unit", "warnings")
    found = {name: getattr(place, name) for name in words} | {
        "now": _by_baseline(place.now),
        "years": _reading(place.years),
        "revisions": _reading(place.revisions),
        "withAges": with_ages,
    }
    if place.ages:
        now = {
            group: _by_baseline(
                {baseline: groups[group] for baseline, groups in place.ages.now.items() if group in groups}
            )
            for group in place.ages.groups
        }
        found["ages"] = {"groups": place.ages.groups, "now": now, "heat": place.ages.heat}
    return found


def _by_baseline(readings: dict[str, Reading]) -> Json:
    """The baselines' charts share their dates and deaths, so only the first holds the columns that repeat."""
    found = {baseline: _reading(reading) for baseline, reading in readings.items()}
    first, *others = found.values()
    for reading in others:
        if first["chart"] and reading["chart"]:
            reading["chart"] = {
                name: values for name, values in reading["chart"].items() if values != first["chart"][name]
            }
    return found


def _reading(reading: Reading) -> Json:
    return {
        "headline": reading.headline,
        "sentences": reading.sentences,
        "notes": reading.notes,
        "tiles": [
            {"key": tile.field.name, "label": tile.field.label, "value": tile.field.show(tile.value)}
            | {"detail": tile.detail}
            for tile in reading.tiles
        ],
        "chart": reading.chart,
        "spans": {name: asdict(span) for name, span in reading.spans.items()},
        "table": reading.table and _table(reading.table),
    }


def _table(table: Table) -> Json:
    return {
        "title": table.title,
        "note": table.note,
        "columns": [{"label": field.label, "numeric": bool(field.axis)} for field in table.fields],
        "rows": [[field.show(value) for field, value in zip(table.fields, row, strict=True)] for row in table.rows()],
    }


def _ranking(ranking: Ranking, numbers: dict[tuple[str, str], int]) -> Json:
    rows = [
        {"place": numbers[ranking.panel, row["place"]], "rank": row["rank"], **asdict(span)}
        | {"low": row["share_low"], "high": row["share_high"]}
        for row in ranking.table.frame.to_dicts()
        if (span := spans.span(row))
    ]
    return {"panel": ranking.panel, "source": ranking.source, "caption": ranking.table.note, "rows": rows}
