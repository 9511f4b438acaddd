"""WONDER's final deaths from all causes by MMWR week, sex and age: a weekly history for the seasonal ARIMA baseline.

A database, or a query by calendar dates, cuts the weeks at its ends in two, and nothing in the row says so.
"""

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.wonder.export import CREDIT, NOT_STATED, Export, dimensions, is_wonder, read_export
from mortality_assets.sources.wonder.totals import check_totals
from mortality_assets.sources.wonder.weeks import saturday
from mortality_assets.vocabulary.ages import age_bounds
from mortality_assets.vocabulary.sexes import SEXES
from mortality_assets.vocabulary.weeks import WEEK

_HOW = "group results by MMWR Week, Sex and Ten-Year Age Groups, and leave every filter at All"


def _recognise(document: Document) -> bool:
    weekly = is_wonder(document) and set(dimensions(document)) - {"year", "mmwr_year"} == {"mmwr_week", "sex", "age"}
    return weekly and not read_export(document).provisional


def _parse(document: Document) -> Parsed:
    export = read_export(document)
    if not export.dataset:
        raise document.error("its footer has no 'Dataset' line, which tells final data from provisional data")
    if "year" in export.groups:
        raise document.error(f"it is also grouped by calendar year, which cuts weeks in two. Instead, {_HOW}")
    export.refuse_filters()
    cells = pl.DataFrame(
        {
            "week_end": export.document.labels(export.groups["mmwr_week"], saturday).str.to_date("%F", strict=False),
            "sex": export.sexes(),
            "ages": export.ages(),
            "age_group": export.age_groups(),
            "deaths": export.deaths(),
        }
    )
    keep = cells["week_end"].is_in(_whole_weeks(cells).implode()).fill_null(False) & (cells["ages"] != NOT_STATED)
    if not keep.any():
        raise document.error("it has no row for a whole week and a stated age")
    rows, cells = export.document.where(keep), cells.filter(keep)
    rows.refuse(cells["deaths"].is_null(), "deaths", "hides a count. Export by Ten-Year Age Groups, which are larger")
    cells = rows.distinct(cells, ["week_end", "sex", "ages"])
    _refuse_missing_cells(export, cells)
    frame = cells.group_by("week_end", "sex", "age_group").agg(pl.sum("deaths")).sort("week_end", "sex", "age_group")
    return Parsed(frame, part=f"weeks ending {frame['week_end'][0]} to {frame['week_end'][-1]}")


def _whole_weeks(cells: pl.DataFrame) -> pl.Series:
    """All but the weeks that span two months at the start or end of a run of weeks."""
    week = pl.col("week_end")
    inside = (week.shift(1) == week - WEEK) & (week.shift(-1) == week + WEEK)
    weeks = cells.select(week).drop_nulls().unique().sort(week)
    return weeks.filter(inside.fill_null(False) | (week.dt.day() >= WEEK.days))["week_end"]


def _refuse_missing_cells(export: Export, cells: pl.DataFrame) -> None:
    bands = sorted(map(age_bounds, cells["ages"].unique()), key=lambda band: band[0])
    wanted = [0, *(None if last is None else last + 1 for _, last in bands)]
    for age, (first, _) in zip(wanted, [*bands, (None, None)], strict=True):
        if age != first:
            raise export.document.error(f"it has no rows that start at age {age}: export all ages")
    grid = cells.select("week_end").unique()
    for axis in (pl.DataFrame({"sex": SEXES}), cells.select("ages").unique()):
        grid = grid.join(axis, how="cross")
    if (missing := grid.join(cells, on=grid.columns, how="anti").sort(grid.columns)).height:
        raise export.document.error(
            "it has no row for the week ending {}, {}, ages {} ".format(*missing.row(0))
            + f"({missing.height} missing in all). Export both sexes by Ten-Year Age Groups, with Show Zero Values "
            "and Show Suppressed Values ticked"
        )


WONDER_WEEKLY_HISTORY = Source(
    name="wonder_weekly_history",
    title="WONDER final deaths by week, sex and age",
    credit=CREDIT,
    how_to_get=f"Optional. In a final mortality database at https://wonder.cdc.gov, {_HOW}; import the export",
    dating=Dating.REFERENCE,
    recognise=_recognise,
    parse=_parse,
    check_totals=check_totals,
)
