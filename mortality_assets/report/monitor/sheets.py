"""The monitor as sections of the workbook: the leading place in full, and a summary of every place."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from mortality_assets.report.blocks import Block, Section, Table, Text, Tiles
from mortality_assets.report.fields import count, day, signed_percent, text
from mortality_assets.report.monitor import ages, spans
from mortality_assets.report.monitor.model import BASELINES, COUNTERFACTUAL, RECENT, Place, Ranking, Reading
from mortality_assets.report.monitor.panel import Panel

_BASELINE = text("baseline", "Baseline")
_PLACE = [text("name", "Place"), text("place", "Id"), text("panel", "Panel"), day("data_as_of", "Data as of")]
_DETAIL = [spans.COVERAGE, text("note", "Note")]


def sections(
    panels: Sequence[Panel], places: Sequence[Place], lead: Place, rankings: Sequence[Ranking]
) -> list[Section]:
    """Now, the years, the revisions and the places."""
    panel = next(panel for panel in panels if panel.name == lead.panel)
    opening = [Text(words, warning=True) for words in lead.warnings]
    opening.append(Text(f"{lead.name} ({lead.source}). {lead.dated}. Data: {lead.credit}."))
    of_lead = {
        ("now", "Now"): [*opening, *_said(lead.now[RECENT.key]), Text(RECENT.meaning), *_periods(panel, lead)],
        ("years", f"Since {panel.since.year}"): [*_said(lead.years), *_ages(panel, lead)],
        ("revisions", "Revisions"): [*_said(lead.revisions)],
    }
    found = [
        Section(key, title, [_for_place(block, lead) for block in blocks]) for (key, title), blocks in of_lead.items()
    ]
    compared = [*_every_place(panel.answers.rows, places), *(ranking.table for ranking in rankings)]
    return [*found, Section("compare", "Places", compared)]


def _for_place(block: Block, place: Place) -> Block:
    """A sheet may be read alone, so it names its place, its data and the checks that failed."""
    if not isinstance(block, Table):
        return block
    note = f"{block.note} {place.dated}. Data: {place.credit}."
    return replace(block, title=f"{block.title}: {place.name}", note=note, warnings=place.warnings)


def _said(reading: Reading) -> Iterator[Block]:
    yield Text(" ".join([f"{reading.headline}.", *reading.sentences]))
    if reading.tiles:
        yield Tiles(reading.tiles)
    yield from map(Text, reading.notes)
    if reading.table:
        yield reading.table


def _periods(panel: Panel, place: Place) -> Iterator[Table]:
    found = [panel.excess(place.place, baseline.key, "period") for baseline in BASELINES]
    if frames := [frame for frame in found if frame is not None]:
        fields = [_BASELINE, *spans.DAYS, count("reported", "Reported so far"), *spans.FIGURES, *_DETAIL]
        rows = spans.with_shares(pl.concat(frames))
        yield Table("Newest year", f"Deaths by {place.unit}", rows, fields, "One row for each baseline and period.")


def _ages(panel: Panel, place: Place) -> Iterator[Table]:
    if place.ages and (rows := ages.quarters(panel, place.place)) is not None:
        fields = [text("age_group", "Age"), *spans.DAYS, *spans.COUNTS, signed_percent("share", "Excess")]
        yield Table("Age by quarter", "Deaths by age and quarter", rows, fields, COUNTERFACTUAL.meaning)


def _every_place(rows: pl.DataFrame, places: Sequence[Place]) -> Iterator[Table]:
    """Each place's newest weeks or month, and each of its years."""
    blocks = rows.filter(every="4 weeks").drop_nulls("actual")
    newest = blocks.unique(["panel", "place", "baseline"], keep="last", maintain_order=True)
    fields = [*_PLACE, _BASELINE, *spans.DAYS, *spans.FIGURES, *_DETAIL, text("credit", "Data")]
    warnings = list(dict.fromkeys(warning for place in places for warning in place.warnings))
    for sheet, title, frame in (
        ("Places now", "Each place's newest 4 weeks, or newest month", newest),
        ("Places by year", "Each place's calendar years", rows.filter(every="year")),
    ):
        if frame.height:
            yield Table(sheet, title, spans.with_shares(frame), fields, warnings=warnings)
