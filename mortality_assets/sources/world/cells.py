"""Columns and checks that the files by place share."""

import re
from collections.abc import Sequence

import polars as pl

from mortality_assets.sources.decoding import Document
from mortality_assets.vocabulary.ages import TEN_YEAR_STARTS
from mortality_assets.vocabulary.sexes import SEX_SPELLINGS, SEXES

BOTH = "both"
SEX_LABELS = {**SEX_SPELLINGS, "both": BOTH, "total": BOTH, "all": BOTH}


def refuse_empty(document: Document) -> None:
    """Refuses a file without rows."""
    if document.rows.is_empty():
        raise document.error("it has a header but no rows")


def place_ids(document: Document, column: str = "place_id", *, blank: bool = False) -> pl.Series:
    """A column of ids, in upper case."""
    ids = document.text(column).str.to_uppercase()
    # `NA` is R's blank, unless it is one of the file's own places.
    if blank and not (document.has("place_id") and "na" in document.text("place_id")):
        ids = document.blanked(column).text(column).str.to_uppercase()
    if not blank:
        document.refuse(ids.is_null(), column, "is not a place id")
    return ids


def id_range(frame: pl.DataFrame) -> str:
    """Names a file's places, so that files about other places complement it."""
    ids = frame["place_id"].unique().sort()
    return str(ids[0]) if len(ids) == 1 else f"{ids[0]} to {ids[-1]}"


def periods(document: Document, column: str) -> pl.DataFrame:
    """`first_year` and `last_year`, which are equal for a calendar year. `2015-2020` runs from July to July."""

    def spelled(label: str) -> str:
        match = re.fullmatch(r"(\d{4})(?:\.0+| ?[-\N{EN DASH}] ?(\d{4}))?", label)
        if not match or (match[2] and match[2] <= match[1]):
            raise ValueError("give a year such as 2016, or a period such as 2015-2020")
        return match[1] + (match[2] or match[1])

    years = document.labels(column, spelled)
    return pl.DataFrame({"first_year": years.str.head(4), "last_year": years.str.tail(4)}).cast(pl.Int32)


def group_start() -> pl.Expr:
    """The first age of the ten-year group that holds each `age`."""
    return pl.max_horizontal(pl.when(pl.col("age") >= start).then(start) for start in TEN_YEAR_STARTS).cast(pl.Int32)


def refuse_gaps(
    document: Document,
    cells: pl.DataFrame,
    by: Sequence[str],
    *,
    starts: Sequence[int] = TEN_YEAR_STARTS,
    from_birth: bool = True,
) -> None:
    """Refuses a file unless each table in it has both sexes, and a row at each of these ages (from its youngest)."""
    grid = (
        cells.group_by(by)
        .agg(youngest=pl.lit(0) if from_birth else group_start().min())
        .join(pl.DataFrame({"sex": SEXES}), how="cross")
        .join(pl.DataFrame({"age": starts}, schema={"age": pl.Int32}), how="cross")
        .filter(pl.col("age") >= pl.col("youngest"))
    )
    missing = grid.join(cells, on=[*by, "sex", "age"], how="anti").sort(*by, "sex", "age")
    if missing.height:
        row = missing.row(0, named=True)
        table = ", ".join(dict.fromkeys(str(row[name]) for name in by))
        raise document.error(
            f"{table} has no row for {row['sex']} that starts at age {row['age']}: the file is truncated or filtered, "
            f"or its age groups do not fit inside those that start at {', '.join(map(str, starts))}"
        )
