"""Deaths by week, sex and age from WONDER's provisional database (D176), as an export or a reply of the API.

All causes and COVID-19 are two queries, and so two parts of one release.
"""

from datetime import date

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.wonder.export import CREDIT, NOT_STATED, Export, dimensions, is_wonder, read_export
from mortality_assets.sources.wonder.totals import check_totals
from mortality_assets.sources.wonder.weeks import vintage, weekly_cause, whole_weeks
from mortality_assets.vocabulary.ages import AGE_GROUPS
from mortality_assets.vocabulary.sexes import SEXES
from mortality_assets.vocabulary.weeks import weeks_between

HOW_TO_GET = (
    "Run `mortality pull`, or at https://wonder.cdc.gov/mcd-icd10-provisional.html group results by MMWR Week, Sex and "
    "Ten-Year Age Groups, choose MMWR dates in section 4, tick Export Results, Show Zero Values and Show Suppressed "
    "Values, and import the file"
)
_GROUPS = ("mmwr_week", "sex", "age")
_KEY = ["week_end", "sex", "age_group"]


def _recognise(document: Document) -> bool:
    weekly = is_wonder(document) and set(dimensions(document)) - {"year", "mmwr_year"} == set(_GROUPS)
    return weekly and read_export(document).provisional


def _parse(document: Document) -> Parsed:
    export = read_export(document)
    if not export.grouped_by(*_GROUPS) or not export.groups["age"].startswith("ten_year") or "year" in export.groups:
        raise document.error(
            f"it is grouped by {export.options['group_by'].replace(';', ',')}, and weekly deaths need MMWR Week, Sex "
            f"and Ten-Year Age Groups. {HOW_TO_GET}"
        )
    cause = weekly_cause(export)
    through, as_of = vintage(export)
    cells = _cells(export, through)
    if cause == "all":
        _refuse_gaps(export, cells, through)
    return Parsed(_with_hidden_rows(export, cells, cause).insert_column(3, pl.lit(cause).alias("cause")), as_of, cause)


def _cells(export: Export, through: date) -> pl.DataFrame:
    """The rows of whole weeks and stated ages."""
    rows = export.document
    weeks = whole_weeks(rows, export.groups["mmwr_week"], through)
    cells = pl.DataFrame(
        {"week_end": weeks, "sex": export.sexes(), "age_group": export.age_groups(), "deaths": export.deaths()}
    )
    usable = weeks.is_not_null() & (cells["age_group"] != NOT_STATED)
    if not usable.any():
        raise rows.error("it has no row for a whole week and a stated age")
    return rows.where(usable).distinct(cells.filter(usable), _KEY)


def _refuse_gaps(export: Export, cells: pl.DataFrame, through: date) -> None:
    """Deaths from all causes show in every week, sex and age group, even where small cells are hidden."""
    weeks = weeks_between(cells["week_end"][0], through)
    for name, wanted in (("week_end", weeks), ("sex", SEXES), ("age_group", AGE_GROUPS)):
        present = set(cells[name])
        if lacking := [value for value in wanted if value not in present]:
            what = {"week_end": "the week ending", "sex": "sex", "age_group": "ages"}[name]
            raise export.document.error(
                f"it has no rows for {what} {lacking[0]}: export both sexes, all ages, and every week up to {through}"
            )


def _with_hidden_rows(export: Export, cells: pl.DataFrame, cause: str) -> pl.DataFrame:
    """Every cell. Unless asked to show them, WONDER leaves out counts under ten: they are null here, never zero."""
    grid = (
        pl.DataFrame({"week_end": weeks_between(cells["week_end"][0], cells["week_end"][-1])})
        .join(pl.DataFrame({"sex": SEXES}), how="cross")
        .join(pl.DataFrame({"age_group": AGE_GROUPS}), how="cross")
    )
    shows_all = all(export.options.get(name, "").lower() == "true" for name in ("show_zero_values", "show_suppressed"))
    if cause == "all" and shows_all and cells.height < grid.height:
        week, sex, group = grid.join(cells, on=_KEY, how="anti").sort(_KEY).row(0)
        raise export.document.error(f"it has lost its row for the week ending {week}, {sex}, ages {group}")
    return grid.join(cells, on=_KEY, how="left", validate="1:1").sort(_KEY)


WONDER_WEEKLY = Source(
    name="wonder_weekly",
    title="WONDER provisional deaths by week, sex and age",
    credit=CREDIT,
    how_to_get=HOW_TO_GET,
    dating=Dating.RELEASE,
    recognise=_recognise,
    parse=_parse,
    check_totals=check_totals,
)
