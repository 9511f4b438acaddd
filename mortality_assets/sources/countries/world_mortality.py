"""Karlinsky and Kobak's World Mortality Dataset: each country's deaths by week or by month.

A row has a year and a number, and no date. Year 0 is a mean of earlier years, which is no period and is left out.
"""

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.countries.columns import countries, deaths, foreign_names, week_ends
from mortality_assets.sources.dating import no_deaths_after
from mortality_assets.sources.decoding import Document
from mortality_assets.vocabulary.frames import ALL, HISTORY
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK

_MONTHS_IN = {"weekly": "0", "monthly": "1", "quarterly": "3"}
_NEEDS = (("iso3c",), ("year",), ("time",), ("time_unit",), ("deaths",))
_YEARS = (1900, 2200)


def _parse(document: Document) -> Parsed:
    document = document.where(document.counts("year") != 0)
    document.refuse(~document.counts("year").is_between(*_YEARS), "year", "is not a year")
    months = document.labels("time_unit", _MONTHS_IN).cast(pl.Int32)
    # Early editions had a few countries by quarter, which no baseline here takes.
    parts = [_weeks(document.where(months == 0)), _months(document.where(months == 1))]
    cells = pl.concat(parts).drop_nulls("deaths").sort("place", "period_end")
    if cells.is_empty():
        raise document.error("it has no deaths by week or month")
    if mixed := set(parts[0]["place"].unique()) & set(parts[1]["place"].unique()):
        raise document.error(f"{min(mixed)} has both weeks and months, so some deaths could count twice")
    cells = cells.with_columns(sex=pl.lit(ALL), age_group=pl.lit(ALL)).select(HISTORY.names())
    as_of = document.single_date("data_as_of") if document.has("data_as_of") else None
    if as_of:
        no_deaths_after("period_end")(document, cells, as_of)
    names = foreign_names(document, countries(document, "iso3c"), "country_name")
    return Parsed(cells.join(names, on="place", how="left", maintain_order="left"), as_of)


def _weeks(rows: Document) -> pl.DataFrame:
    places = countries(rows, "iso3c")
    return _cells(rows, places, week_ends(rows, places, "time"), pl.lit(DAYS_PER_WEEK))


def _months(rows: Document) -> pl.DataFrame:
    numbers = pl.DataFrame({"year": rows.counts("year"), "month": rows.counts("time")})
    rows.refuse(~numbers["month"].is_between(1, 12), "time", "is not the number of a month")
    ends = numbers.select(pl.date("year", "month", 1).dt.month_end()).to_series()
    return _cells(rows, countries(rows, "iso3c"), ends, pl.col("period_end").dt.day())


def _cells(rows: Document, places: pl.Series, ends: pl.Series, days: pl.Expr) -> pl.DataFrame:
    cells = pl.DataFrame({"place": places, "period_end": ends})
    cells = cells.with_columns(days=days.cast(pl.Int32), deaths=deaths(rows, "deaths", blank=True))
    return rows.distinct(cells, ["place", "period_end"])


WORLD_MORTALITY = Source(
    name="world_mortality",
    title="World Mortality Dataset",
    credit="Karlinsky and Kobak (2021), World Mortality Dataset; MIT licence",
    how_to_get="Optional. Run `mortality pull --only world`, or import world_mortality.csv with --as-of",
    dating=Dating.RELEASE,
    recognise=lambda document: not document.lacks(_NEEDS),
    needs=_NEEDS,
    parse=_parse,
    check_date=no_deaths_after("period_end"),
)
