"""Deaths by week, sex and age from WONDER's provisional database (D176), as an export or a reply of the API.

A release is dated by CDC's own "as of" line, a Sunday, and not by the day of the query. All causes and COVID-19 are two
queries, and so two parts of one release. The database begins on 1 January 2018, so its first week is a day short.
"""

import re
from datetime import date

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document, normalise
from mortality_assets.sources.wonder.export import CREDIT, NOT_STATED, Export, dimensions, is_wonder, read_export
from mortality_assets.sources.wonder.reply import as_export, is_reply, read_vintage
from mortality_assets.vocabulary.ages import AGE_GROUPS
from mortality_assets.vocabulary.sexes import SEXES
from mortality_assets.vocabulary.weeks import WEEK, week_end, weeks_between

HOW_TO_GET = (
    "Run `mortality pull`, or at https://wonder.cdc.gov/mcd-icd10-provisional.html group results by MMWR Week, Sex and "
    "Ten-Year Age Groups, choose MMWR dates in section 4, tick Export Results, Show Zero Values and Show Suppressed "
    "Values, and import the file"
)
_GROUPS = ("mmwr_week", "sex", "age")
_KEY = ["week_end", "sex", "age_group"]
_MULTIPLE_CAUSE = "MCD - ICD-10 Codes"
_FIRST_WHOLE_WEEK = date(2018, 1, 13)


def _recognise(document: Document) -> bool:
    """Claims every reply of the API, since no other source reads one and this one can say what is wrong with it."""
    weekly = is_wonder(document) and set(dimensions(document)) - {"year", "mmwr_year"} == set(_GROUPS)
    return is_reply(document) or (weekly and read_export(document).provisional)


def _parse(document: Document) -> Parsed:
    document = as_export(document) if is_reply(document) else document
    export = read_export(document)
    if not export.grouped_by(*_GROUPS) or not export.groups["age"].startswith("ten_year") or "year" in export.groups:
        raise document.error(
            f"it is grouped by {export.options['group_by'].replace(';', ',')}, and weekly deaths need MMWR Week, Sex "
            f"and Ten-Year Age Groups. {HOW_TO_GET}"
        )
    cause = _cause(export)
    if (vintage := read_vintage(document)) is None:
        raise document.error(
            "its footer lacks the line 'Deaths occurring through ... as of ...', which dates the release. "
            "Import the whole file, as WONDER wrote it"
        )
    through, as_of = vintage
    cells = _cells(export, through)
    if cause == "all":
        _refuse_gaps(export, cells, through)
    return Parsed(_with_hidden_rows(export, cells, cause).insert_column(3, pl.lit(cause).alias("cause")), as_of, cause)


def _cause(export: Export) -> str:
    """`covid` if the one filter is U07.1 anywhere on the certificate, as in CDC's earlier weekly releases."""
    if calendar := [name for name in ("year_month", "year", "month") if name in export.options]:
        raise export.document.error(
            f"it is limited to calendar dates ({export.options[calendar[0]][:40]}), which cut weeks in two. "
            "Choose MMWR dates in section 4"
        )
    covid = [name for name, value in export.filters.items() if re.fullmatch(r"U07\.1( \([^()]*\))?", value.strip())]
    if covid and normalise(covid[0]) != normalise(_MULTIPLE_CAUSE):
        raise export.document.error(
            f"it selects COVID-19 under '{covid[0]}'. Weekly COVID deaths count every mention on the certificate: "
            "leave section 6 at all causes, and enter U07.1 in section 7"
        )
    export.refuse_filters(allowed=covid[:1])
    return "covid" if covid else "all"


def _cells(export: Export, through: date) -> pl.DataFrame:
    """The rows of whole weeks and stated ages."""
    rows, column = export.document, export.groups["mmwr_week"]
    weeks = rows.labels(column, _week_end).str.to_date("%Y-%m-%d", strict=False)
    rows.refuse(weeks >= through + WEEK, column, f"is a week after the data's end, on {through}")
    cells = pl.DataFrame(
        {"week_end": weeks, "sex": export.sexes(), "age_group": export.age_groups(), "deaths": export.deaths()}
    )
    usable = weeks.is_between(_FIRST_WHOLE_WEEK, through).fill_null(False) & (cells["age_group"] != NOT_STATED)
    if not usable.any():
        raise rows.error("it has no row for a whole week and a stated age")
    return rows.where(usable).distinct(cells.filter(usable), _KEY)


def _week_end(code: str) -> str:
    if not (match := re.fullmatch(r"(\d{4})/(\d{1,2})", code)):
        raise ValueError("an MMWR week's code is like 2025/07")
    # Week 99 holds the few deaths a year whose day is unknown.
    return NOT_STATED if match[2] == "99" else week_end(int(match[1]), int(match[2])).isoformat()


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
)
