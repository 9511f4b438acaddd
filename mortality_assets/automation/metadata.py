"""What the UI shows about an asset, a partition and a check."""

import base64
import logging
import re
from collections.abc import Iterable, Sequence
from typing import Any

import dagster as dg
import polars as pl

from mortality_assets.automation.headlines import HEADLINES, Headline
from mortality_assets.automation.panel_headlines import PANEL_HEADLINES
from mortality_assets.engine.builder import Outcome
from mortality_assets.engine.nodes import tables
from mortality_assets.engine.session import Session
from mortality_assets.graph import Table
from mortality_assets.graph.columns import RELEASE_DATE
from mortality_assets.report.pictures import NotDrawn, picture, renderer
from mortality_assets.settings.headline import HeadlineSettings
from mortality_assets.store.ledger import Entry

_PREVIEW_ROWS = 5
_PROBLEMS_SHOWN = 50


def definition_metadata(table: Table) -> dict[str, Any]:
    """The table's SQL name and columns."""
    columns = [dg.TableColumn(c.name, c.sql_type, c.comment) for c in (RELEASE_DATE, *table.columns)]
    return {"dagster/table_name": table.name, "dagster/column_schema": dg.TableSchema(columns)}


def partition_metadata(session: Session, table: Table, outcome: Outcome, *, in_full: bool = True) -> dict[str, Any]:
    """Headline numbers, row count, whether the work was reused, and any reason for being empty.

    Reading rows and drawing take time, so a preview and a chart come only `in_full`.
    """
    entry = outcome.entry
    metadata: dict[str, Any] = {
        "dagster/partition_row_count": entry.row_count,
        "rows": entry.row_count,
        "reused": outcome.how != "computed",
        "fingerprint": entry.fingerprint,
    }
    if session.state.shelf.simulated:
        metadata["data"] = "SIMULATED"
    if entry.absent:
        metadata["absent"] = entry.absent
    if entry.notes:
        metadata["notes"] = dg.MetadataValue.md("\n".join(f"- {note}" for note in entry.notes))
    if entry.row_count and _has_headline(table):
        metadata = _headline(session, table, entry, draw=in_full) | metadata
    if entry.row_count and in_full:
        metadata["preview"] = dg.MetadataValue.md(markdown(session.results.frame(table, entry).head(_PREVIEW_ROWS)))
    return metadata


def prepare_charts(selected: Iterable[Table]) -> None:
    """Gets ready to draw, if any of a run's tables has a chart."""
    if any(map(_has_headline, selected)):
        renderer()


def _has_headline(table: Table) -> bool:
    return table.name in HEADLINES or table.stage in PANEL_HEADLINES


def _summarise(session: Session, table: Table, entry: Entry) -> Headline:
    rows = session.results.frame(table, entry)
    if table.name in HEADLINES:
        return HEADLINES[table.name](rows, session.state.settings[HeadlineSettings])
    counts = tables()[f"{table.name.removesuffix(str(table.stage))}counts"]
    counted = session.results.frame(counts, session.state.ledger[counts.name, entry.release_date])
    return PANEL_HEADLINES[table.stage](rows, counted)


def _headline(session: Session, table: Table, entry: Entry, *, draw: bool) -> dict[str, Any]:
    """A main asset's numbers. Only the newest release that the run has built gets a chart."""
    release = entry.release_date
    headline = _summarise(session, table, entry)
    shown: dict[str, Any] = {"release": release.isoformat()}
    shown |= {name: round(float(value), 3) for name, value in headline.numbers.items() if value is not None}
    later = (day for day in session.state.shelf.releases if day > release)
    is_newest = not any((table.name, day) in session.builder.outcomes for day in later)
    if draw and is_newest and headline.chart.table.frame.height:
        try:
            png = picture(headline.chart, f"Release {release}", simulated=session.state.shelf.simulated)
        except NotDrawn as error:  # A picture is not worth a failed build.
            logging.getLogger(__name__).warning("The chart of %s could not be drawn: %s", table.name, error)
        else:
            shown["chart"] = dg.MetadataValue.md(
                f"![{table.name}](data:image/png;base64,{base64.b64encode(png).decode()})"
            )
    return shown


def check_metadata(problems: Sequence[str]) -> dict[str, Any]:
    """The problems that a check found in one release."""
    lines = "\n".join(f"- {_as_text(problem)}" for problem in problems[:_PROBLEMS_SHOWN])
    return {"problems_found": len(problems), **({"problems": dg.MetadataValue.md(lines)} if problems else {})}


def _as_text(words: str) -> str:
    """Users' words, such as a place's name, with nothing left that Markdown would act on."""
    return re.sub(r"([\\`*\[\]|])", r"\\\1", " ".join(words.split())).replace("<", "&lt;")


def markdown(frame: pl.DataFrame) -> str:
    """A frame as a Markdown table."""

    def cell(value: object) -> str:
        return f"{value:.6g}" if isinstance(value, float) else _as_text("" if value is None else str(value))

    rows = [frame.columns, ["---"] * frame.width, *([cell(value) for value in row] for row in frame.iter_rows())]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
