"""What WONDER's provisional exports by MMWR week share: their date, their cause, and their weeks.

A release is dated by CDC's own "as of" line, a Sunday, and not by the day of the query. The database begins on
1 January 2018, so its first week is a day short.
"""

import re
from datetime import date

import polars as pl

from mortality_assets.sources.decoding import Document, normalise
from mortality_assets.sources.wonder.export import NOT_STATED, Export
from mortality_assets.sources.wonder.filters import codes_in
from mortality_assets.sources.wonder.footer import items
from mortality_assets.sources.wonder.reply import read_vintage
from mortality_assets.vocabulary.icd import codes
from mortality_assets.vocabulary.weeks import WEEK, week_end

_FIRST_WHOLE_WEEK = date(2018, 1, 13)


def vintage(export: Export) -> tuple[date, date]:
    """The last day of deaths, and the release's date."""
    if (dates := read_vintage(export.document)) is None:
        raise export.document.error(
            "its footer lacks the line 'Deaths occurring through ... as of ...', which dates the release. "
            "Import the whole file, as WONDER wrote it"
        )
    return dates


def weekly_cause(export: Export) -> str:
    """`covid` if the one filter is U07.1 anywhere on the certificate, as in CDC's earlier weekly releases."""
    limits = [export.options.get(name, "All") for name in ("year_month", "year", "month")]
    if calendar := [value for value in limits if value != "All"]:
        raise export.document.error(
            f"it is limited to calendar dates ({calendar[0][:40]}), which cut weeks in two. "
            "Choose MMWR dates in section 4"
        )
    covid = [name for name, value in export.filters.items() if list(map(codes_in, items(value))) == [codes("U07.1")]]
    if covid and not normalise(covid[0]).startswith("mcd_"):
        raise export.document.error(
            f"it selects COVID-19 under '{covid[0]}'. Weekly COVID deaths count every mention on the certificate: "
            "leave section 6 at all causes, and enter U07.1 in section 7"
        )
    export.refuse_filters(allowed=covid[:1])
    return "covid" if covid else "all"


def whole_weeks(rows: Document, column: str, through: date) -> pl.Series:
    """The Saturday of each row's week; null unless the data cover all of the week."""
    weeks = rows.labels(column, saturday).str.to_date("%Y-%m-%d", strict=False)
    rows.refuse(weeks >= through + WEEK, column, f"is a week after the data's end, on {through}")
    return weeks.set(~weeks.is_between(_FIRST_WHOLE_WEEK, through).fill_null(False), None)


def saturday(code: str) -> str:
    """The ISO date that ends the week of a code, or `NOT_STATED`."""
    if not (match := re.fullmatch(r"(\d{4})/(\d{1,2})", code)):
        raise ValueError("it is not an MMWR week code such as 2019/07")
    # Week 99 holds the few deaths a year whose day is unknown.
    return NOT_STATED if match[2] == "99" else week_end(int(match[1]), int(match[2])).isoformat()
