"""Columns that the files of many countries share."""

import re
from datetime import date

import polars as pl

from mortality_assets.sources.decoding import Document
from mortality_assets.vocabulary.countries import country_id, country_name
from mortality_assets.vocabulary.places import UNITED_STATES


def countries(document: Document, column: str) -> pl.Series:
    """A column of place ids. A code that is new to us stands for itself, so that it stops no other country."""

    def place(code: str) -> str:
        if not re.fullmatch(r"[a-z]{3}\w{0,5}", code):
            raise ValueError("it is not a country's code")
        return country_id(code) or code.upper()

    return document.labels(column, place)


def foreign_names(document: Document, places: pl.Series, column: str) -> pl.DataFrame:
    """The file's `name` for each `place` that is not in our vocabulary, such as a region."""
    if not document.has(column):
        return pl.DataFrame(schema={"place": pl.String, "name": pl.String})
    names = pl.DataFrame({"place": places, "name": document.names(column)}).unique("place", keep="first")
    return names.filter(pl.Series([country_name(place) is None for place in names["place"]], dtype=pl.Boolean))


def iso_sunday(year: int, week: int) -> date | None:
    """The last day of an ISO week, if that year has such a week."""
    try:
        return date.fromisocalendar(year, week, 7)
    except (ValueError, OverflowError):
        return None


def week_ends(document: Document, places: pl.Series, week_column: str) -> pl.Series:
    """The last day of each row's week, from its `year` and its ISO number.

    The weeks of the United States end on Saturday, and publishers give each the ISO number of its Saturday.
    """
    weeks = pl.DataFrame({"place": places, "year": document.counts("year"), "week": document.counts(week_column)})
    calendar = weeks.select("year", "week").unique()
    calendar = calendar.with_columns(sunday=pl.Series([iso_sunday(*row) for row in calendar.rows()], dtype=pl.Date))
    weeks = weeks.join(calendar, on=["year", "week"], how="left", maintain_order="left")
    document.refuse(weeks["sunday"].is_null(), week_column, "is not an ISO week of that year")
    days_earlier = (pl.col("place") == UNITED_STATES).cast(pl.Int32)
    return weeks.select(pl.col("sunday") - pl.duration(days=days_earlier)).to_series()


def deaths(document: Document, column: str, *, blank: bool = False) -> pl.Series:
    """A column of deaths, which may be fractions. A spreadsheet's copy keeps fewer digits, and is the same data."""
    values = document.numbers(column, blank=blank)
    document.refuse(values < 0, column, "is negative, which deaths cannot be")
    return values.round(3)


def place_range(frame: pl.DataFrame) -> str:
    """Names a file's places, so that files about other places complement it."""
    places = frame["place"].unique().sort()
    return str(places[0]) if len(places) == 1 else f"{places[0]} to {places[-1]}"
