"""WONDER's deaths from all causes by month and state of residence, with or without sex."""

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.state_codes import states_of_codes
from mortality_assets.sources.wonder.export import CREDIT, dimensions, is_wonder, read_export
from mortality_assets.sources.wonder.totals import check_totals
from mortality_assets.vocabulary.sexes import SEXES
from mortality_assets.vocabulary.states import STATES


def _recognise(document: Document) -> bool:
    return is_wonder(document) and set(dimensions(document)) - {"year", "sex"} == {"month", "state"}


def _parse(document: Document) -> Parsed:
    export = read_export(document).complete()
    export.refuse_filters()
    rows = export.document
    cells = pl.DataFrame({"month": export.months(), "state": states_of_codes(rows, export.groups["state"])})
    grid = cells.select("month").unique().join(pl.DataFrame({"state": STATES}), how="cross")
    if "sex" in export.groups:
        cells = cells.with_columns(sex=export.sexes())
        grid = grid.join(pl.DataFrame({"sex": SEXES}), how="cross")
    cells = cells.with_columns(deaths=export.deaths())
    rows.refuse(cells["deaths"].is_null(), "deaths", "hides a count. Export by State and Month alone")
    cells = rows.distinct(cells, grid.columns)
    missing = grid.join(cells, on=grid.columns, how="anti").sort(grid.columns)
    if missing.height:
        month, *cell = missing.row(0)
        raise rows.error(
            f"it has no row for {month:%Y/%m}, {', '.join(cell)} ({missing.height} missing in all). "
            "Export every state and both sexes"
        )
    frame = cells.group_by("month", "state").agg(pl.col("deaths").sum()).sort("month", "state")
    months = frame["month"]
    kind = "provisional " if export.provisional else ""
    return Parsed(
        frame.with_columns(provisional=export.provisional), part=f"{kind}{months[0]:%Y-%m} to {months[-1]:%Y-%m}"
    )


STATE_HISTORY = Source(
    name="wonder_state_history",
    title="WONDER deaths by month and state",
    credit=CREDIT,
    how_to_get=(
        "At https://wonder.cdc.gov/ucd-icd10.html, group results by State and Month, leave every filter at All, "
        "tick Export Results, and import the file. WONDER's API gives no data by state"
    ),
    dating=Dating.REFERENCE,
    recognise=_recognise,
    parse=_parse,
    check_totals=check_totals,
)
