"""The Human Mortality Database's Short-term Mortality Fluctuations (STMF): weekly deaths by sex, in five age bands.

A country's own file repeats the bands' headers, first for deaths and then for rates; the pooled file prefixes them with
D and R. Weeks have ISO numbers, but those of the United States are MMWR weeks: each is known by the Saturday that both
share. Counts are fractions in the years that were split by age or sex after the fact. Sex `b` is a total.
"""

from datetime import date

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.vocabulary.sexes import SEX_SPELLINGS, SEXES
from mortality_assets.vocabulary.weeks import SATURDAY

_BANDS = {
    "<15": ("0_14", "d0_14"),
    "15-64": ("15_64", "d15_64"),
    "65-74": ("65_74", "d65_74"),
    "75-84": ("75_84", "d75_84"),
    "85+": ("85", "d85p"),
}
_ROUNDING = len(_BANDS)
"""How far the bands may miss their total, in a file whose fractions were rounded."""


def _parse(document: Document) -> Parsed:
    document.refuse(document.text("countrycode").is_null(), "countrycode", "is not a country")
    rows = document.where(document.text("countrycode") == "usa")
    if rows.rows.is_empty():
        raise document.error("it has no rows for USA, the only country of use here")
    wide = pl.DataFrame(
        {"week_end": _saturdays(rows), "sex": rows.labels("sex", {**SEX_SPELLINGS, "b": "both"})}
        | {band: _deaths(rows, rows.require(*names)) for band, names in _BANDS.items()}
    )
    total = rows.require("total", "dtotal")
    sums = wide.select(pl.sum_horizontal(*_BANDS)).to_series()
    rows.refuse((sums - rows.numbers(total)).abs() > _ROUNDING, total, "is not the sum of the age bands' deaths")
    rows.refuse(sums < _ROUNDING, total, "is too small to be a week's deaths: these columns seem to hold rates")
    wide = rows.distinct(wide, ["week_end", "sex"])
    for sex in SEXES:
        if lacking := set(wide["week_end"]) - set(wide.filter(sex=sex)["week_end"]):
            year, week, _ = min(lacking).isocalendar()
            raise document.error(f"it has no row for sex {sex} in week {week} of {year}: it is truncated or filtered")
    cells = wide.filter(pl.col("sex") != "both").unpivot(
        index=["week_end", "sex"], variable_name="age_group", value_name="deaths"
    )
    # A spreadsheet keeps fewer digits than the file has, and its copy is still the same data.
    return Parsed(cells.with_columns(pl.col("deaths").round(3)).sort("week_end", "sex", "age_group"))


def _saturdays(rows: Document) -> pl.Series:
    def saturday(year: int, week: int) -> date | None:
        try:
            return date.fromisocalendar(year, week, SATURDAY)
        except (ValueError, OverflowError):
            return None

    days = pl.Series(list(map(saturday, rows.counts("year"), rows.counts("week"))), dtype=pl.Date)
    rows.refuse(days.is_null(), "week", "is not an ISO week of that year")
    return days


def _deaths(rows: Document, column: str) -> pl.Series:
    deaths = rows.numbers(column)
    rows.refuse(deaths < 0, column, "is negative, which deaths cannot be")
    return deaths


STMF = Source(
    name="stmf",
    title="STMF deaths by week, sex and age",
    credit="Human Mortality Database, Short-term Mortality Fluctuations; CC BY 4.0",
    how_to_get="Optional. Download USAstmfout.csv or the pooled stmf.csv from mortality.org, and import it",
    dating=Dating.REFERENCE,
    recognise=lambda document: document.has("countrycode", "year", "week", "sex"),
    parse=_parse,
)
