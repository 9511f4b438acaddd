"""What the UI shows about an asset, a partition and a check."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import dagster as dg
import polars as pl

from mortality_assets.engine.builder import Outcome
from mortality_assets.engine.session import Session
from mortality_assets.graph import Table
from mortality_assets.graph.columns import RELEASE_DATE

_PREVIEW_ROWS = 5
_PROBLEMS_SHOWN = 50


def definition_metadata(table: Table) -> dict[str, Any]:
    """The table's SQL name and columns."""
    columns = [dg.TableColumn(c.name, c.sql_type, c.comment) for c in (RELEASE_DATE, *table.columns)]
    return {"dagster/table_name": table.name, "dagster/column_schema": dg.TableSchema(columns)}


def partition_metadata(session: Session, table: Table, outcome: Outcome) -> dict[str, Any]:
    """Row count, preview, whether the work was reused, and any reason for being empty."""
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
    if entry.row_count:
        metadata["preview"] = dg.MetadataValue.md(markdown(session.results.frame(table, entry).head(_PREVIEW_ROWS)))
    return metadata


def check_metadata(problems: Mapping[date, tuple[str, ...]], checked: int) -> dict[str, Any]:
    """The problems that a check found, by release."""
    lines = [f"- {release}: {problem}" for release, found in problems.items() for problem in found]
    shown = {"problems": dg.MetadataValue.md("\n".join(lines[-_PROBLEMS_SHOWN:]))} if lines else {}
    return {"releases_checked": checked, "releases_failed": len(problems), **shown}


def markdown(frame: pl.DataFrame) -> str:
    """A frame as a Markdown table."""

    def cell(value: object) -> str:
        return f"{value:.6g}" if isinstance(value, float) else str("" if value is None else value).replace("<", "&lt;")

    rows = [frame.columns, ["---"] * frame.width, *([cell(value) for value in row] for row in frame.iter_rows())]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
