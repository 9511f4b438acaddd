"""The columns of a user's own file: its periods, and the labels of its cells."""

from contextlib import suppress
from dataclasses import replace

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.partition import UNKNOWN
from mortality_assets.vocabulary.ages import age_bounds, age_label, first_overlap
from mortality_assets.vocabulary.frames import ALL
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK, as_months, as_weeks
from mortality_assets.vocabulary.sexes import SEX_SPELLINGS

WEEK_END = ("week_end", "week_ending", "week_ending_date", "week_end_date")
WEEK_START = ("week_start", "week_starting", "week_beginning")
DATE_OF_DEATH = ("date_of_death", "death_date", "date_death")
PERIOD = (*WEEK_END, *WEEK_START, *DATE_OF_DEATH, "date", "month")
PLACE = ("place", "region", "country", "location", "area")
SEX = ("sex", "gender")
AGE = ("age_group", "age_band", "age")

_TOTAL = ("all", "total", "both", "overall", "all ages", "both sexes", "all sexes", "persons")
_UNSTATED = ("unknown", "not stated", "unspecified", "missing", "unk", "ns", "na", "n/a", "nan", "null", ".")
_SEXES = {
    **SEX_SPELLINGS,
    **dict.fromkeys(("females", "woman", "women"), "female"),
    **dict.fromkeys(("males", "man", "men"), "male"),
    **dict.fromkeys((*_TOTAL, "t", "b"), ALL),
    **dict.fromkeys((*_UNSTATED, "u", "x", "other"), UNKNOWN),
}
_OLDEST_AGE = 130


def read_periods(document: Document, *, is_list: bool) -> pl.DataFrame:
    """Each row's `period_end` and `days`."""
    column = next(filter(document.has, PERIOD))
    if column == "month":
        return as_months(pl.DataFrame({"month": _months(document)}))
    days = document.dates(column)
    if column in (*WEEK_END, *WEEK_START):
        weekday = days.dt.weekday().mode().sort()[0]
        days = document.dates(column, weekday=weekday)
        return as_weeks(pl.DataFrame({"week_end": days.dt.offset_by("6d") if column in WEEK_START else days}))
    if not is_list and days.n_unique() > 1:
        if (days.dt.day() == 1).all() or (days == days.dt.month_end()).all():
            return as_months(pl.DataFrame({"month": days}))
        if (days.unique().sort().diff().drop_nulls().dt.total_days() >= DAYS_PER_WEEK - 1).all():
            raise document.error("these dates are not days in a row. Name it week_end or week_start", column=column)
    return pl.DataFrame({"period_end": days}).with_columns(days=pl.lit(1, pl.Int32))


def _months(document: Document) -> pl.Series:
    """A day of each month. It is written whole, or as a number or a name beside a column `year`."""
    cells = document.rows[document.require("month")]
    if document.has("year") and cells.str.contains(r"^(\d\d?(\.0)?|\pL+\.?)$").all():
        whole = document.counts("year").cast(pl.String) + "-" + cells.str.strip_suffix(".0")
        return replace(document, rows=document.rows.with_columns(whole.alias(cells.name))).months("month")
    with suppress(InputError):
        days = document.dates("month")
        if (days == days.dt.month_end()).all():
            return days
    return document.months("month")


def read_cells(document: Document, *, is_list: bool) -> pl.DataFrame:
    """Each row's `place`, `sex` and `age_group`. A column that the file lacks is `all`, and so is a total."""
    everyone = pl.repeat(ALL, document.rows.height, eager=True)
    place, sex, age = (document.find(*names) for names in (PLACE, SEX, AGE))
    if is_list:
        labels = [column for column in (place, sex, age) if column]
        document = replace(document, rows=document.rows.with_columns(pl.col(labels).fill_null(UNKNOWN)))
    return pl.DataFrame(
        {
            "place": _places(document, place) if place else everyone,
            "sex": document.labels(sex, _SEXES) if sex else everyone,
            "age_group": document.labels(age, _age_group) if age else everyone,
        }
    )


def _places(document: Document, column: str) -> pl.Series:
    """Labels that differ only in case are one place, under its first spelling."""
    labels = pl.DataFrame({"name": document.names(column), "text": document.text(column)})
    document.refuse(labels["name"].is_null(), column, "is not a place")
    spelling = pl.first("name").over("text")
    return labels.select(pl.when(pl.col("text").is_in(_TOTAL)).then(pl.lit(ALL)).otherwise(spelling)).to_series()


def _age_group(text: str) -> str:
    if text in _TOTAL:
        return ALL
    if text in _UNSTATED:
        return UNKNOWN
    first, last = age_bounds(text.replace(" to ", "-"))
    if first > _OLDEST_AGE or (last is not None and last < first):
        raise ValueError("it is not an age group such as 15-64 or 85+. A spreadsheet may have made a date of it")
    return ALL if (first, last) == (0, None) else age_label(first, last)


def refuse_overlapping_ages(document: Document, cells: pl.DataFrame) -> None:
    """Refuses a file in which two age groups of one place share an age."""
    groups = cells.filter(~pl.col("age_group").is_in([ALL, UNKNOWN])).select("place", "age_group").unique()
    for place, labels in groups.group_by("place").agg("age_group").sort("place").iter_rows():
        if overlap := first_overlap(labels):
            bad = (cells["place"] == place) & (cells["age_group"] == overlap[1])
            cause = f"overlaps the group {overlap[0]}, so some deaths would count twice. Keep one set of age groups"
            document.refuse(bad, document.require(*AGE), cause)
