"""A row of `excess()` in words, as a tile, and as a row of a table or a chart."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import polars as pl

from mortality_assets.report.blocks import Tile
from mortality_assets.report.fields import (
    as_count,
    as_day,
    as_difference,
    as_percent,
    as_signed_percent,
    count,
    day,
    difference,
    percent,
    signed_percent,
    text,
)
from mortality_assets.report.monitor.model import Columns, Span
from mortality_assets.report.names import sentence

Row = dict[str, Any]

WHOLE = 0.95
"""A span that has less than this share of its days says so."""
DAYS = [day("first_day", "From"), day("last_day", "To")]
COUNTS = [count("actual", "Deaths"), count("expected", "Expected")]
FIGURES = [
    difference("excess", "Excess"),
    difference("excess_lower_95", "95% low"),
    difference("excess_upper_95", "95% high"),
    signed_percent("share", "Share of expected"),
    text("judged", "Against the usual range"),
    *COUNTS,
]
COVERAGE = percent("coverage", "Days covered")
_JUDGED = {"above": "above", "below": "below", "ordinary": "within"}


def with_shares(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of `excess()`, with the columns of `FIGURES`."""
    expected = pl.when(pl.col("expected") > 0).then("expected")
    return rows.with_columns(
        share=pl.col("excess") / expected,
        share_low=pl.col("excess_lower_95") / expected,
        share_high=pl.col("excess_upper_95") / expected,
        judged=pl.col("verdict").replace_strict(_JUDGED, default=None, return_dtype=pl.String),
    )


def days(row: Row) -> str:
    """A span's days, such as `24 Aug to 20 Sep 2025`."""
    first, last = as_day(row["first_day"]), as_day(row["last_day"])
    if row["first_day"].year == row["last_day"].year:
        first = first.rpartition(" ")[0]
    return f"{first} to {last}"


def interval(row: Row) -> str:
    """The 95% interval of the excess."""
    if row["excess_lower_95"] is None:
        return "no interval"
    return f"95% interval {as_difference(row['excess_lower_95'])} to {as_difference(row['excess_upper_95'])}"


def comparison(row: Row) -> str:
    """A sentence that gives a span's deaths beside those expected."""
    is_estimate = row.get("reported") is None or round(row["reported"]) != round(row["actual"])
    words = f"From {days(row)} there were {'an estimated ' if is_estimate else ''}{as_count(row['actual'])} deaths"
    if row["expected"] is not None:
        words += f", against {as_count(row['expected'])} expected"
    if row["expected"]:
        words += f" ({as_signed_percent(row['actual'] / row['expected'] - 1)})"
    return f"{words}.{_lacking(row)}"


def gap(row: Row) -> str:
    """Such as `0.7% above`."""
    share = row["excess"] / row["expected"]
    return f"{as_percent(abs(share))} {'below' if share < 0 else 'above'}"


def judgement(row: Row) -> str:
    """How a span stands, in words that claim no more than its interval does."""
    if row["verdict"] is None:
        return "with no interval to judge that by"
    return f"which is {_JUDGED[row['verdict']]} the usual range"


def tile(key: str, label: str, row: Row) -> Tile:
    """A span's excess, with its interval."""
    detail = f"{days(row)}; {interval(row)}.{_lacking(row)}"
    return Tile(difference(key, label), row["excess"], detail)


def span(row: Row) -> Span | None:
    """A span for the map, if it has an excess."""
    if row["excess"] is None or not row["expected"]:
        return None
    share = row["excess"] / row["expected"]
    detail = f"{days(row)}: excess {as_difference(row['excess'])}, {interval(row)}.{_lacking(row)}"
    return Span(round(share, 4), row["verdict"], as_signed_percent(share), detail)


def notes(rows: Iterable[Row]) -> list[str]:
    """The caveats of some spans, each once."""
    parts = (part for row in rows for part in (row["note"] or "").split(". "))
    return [sentence(part) for part in dict.fromkeys(parts) if part]


def columns(rows: pl.DataFrame, *names: str, digits: int = 1) -> Columns:
    """A chart's data. Dates are text, and numbers keep only the digits that a chart can use."""
    return {name: _for_chart(rows[name].to_list(), digits) for name in names}


def _for_chart(values: list[Any], digits: int) -> list[object]:
    known = next((value for value in values if value is not None), None)
    if isinstance(known, date):
        return [value and value.isoformat() for value in values]
    if isinstance(known, float):
        return [value and round(value, digits if abs(value) < 100 else None) for value in values]
    return values


def _lacking(row: Row) -> str:
    return f" Only {as_percent(row['coverage'])} of the span's days are covered." if row["coverage"] < WHOLE else ""
