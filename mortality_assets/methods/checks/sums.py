"""Counts that contradict a total which holds them."""

import polars as pl

from mortality_assets.methods.checks.findings import GAP, Finding, subject_of
from mortality_assets.methods.checks.series import DEATHS, PERIOD
from mortality_assets.vocabulary.frames import ALL, CELL, COVID, STRATA
from mortality_assets.vocabulary.states import MAX_HIDDEN

_LEAST_GAP = 10
_LEAST_SHARE = 0.0005
_TIMES_THE_USUAL_GAP = 5


def covid_above_all(counts: pl.DataFrame) -> list[Finding]:
    """Cells with more deaths from COVID than from all causes."""
    key = [*CELL, "period_end"]
    covid = counts.filter(pl.col("cause") == COVID, DEATHS > 0)
    if covid.is_empty():
        return []
    both = covid.join(counts.filter(cause=ALL).select(*key, every="deaths"), on=key, validate="1:1")
    return [
        Finding(subject_of(row), row["deaths"], f"{row['deaths']:,.0f} deaths, of {row['every']:,.0f} from all causes")
        for row in both.filter(pl.col("every") < DEATHS).sort(key).iter_rows(named=True)
    ]


def places_off_parent(counts: pl.DataFrame, places: pl.DataFrame) -> list[Finding]:
    """Periods in which a place's parts do not add up to it. Parts from another file than their parent are left out."""
    origin = ["dataset", "data_as_of"]
    family = places.join(places.select(*origin, parent="place"), on=["parent", *origin], how="semi")
    parts = counts.join(family.select("place", "parent"), on="place").with_columns(part="place", place="parent")
    return _off_totals(parts, counts, ["cause", *CELL], "its parts")


def cells_off_totals(counts: pl.DataFrame, totals: pl.DataFrame) -> list[Finding]:
    """Periods in which the cells do not add up to the file's own total, which has the columns of COUNTS but STRATA."""
    parts = counts.with_columns(part=pl.concat_str(STRATA, separator=" "))
    return _off_totals(parts, totals, PERIOD[:-1], "its sexes and ages")


def _off_totals(parts: pl.DataFrame, totals: pl.DataFrame, by: list[str] | tuple[str, ...], what: str) -> list[Finding]:
    """A part that is hidden or has no row may be anything up to its own highest count, or the largest hidden one.

    Some totals always hold more than their parts, such as deaths of unknown age. So a gap is judged by the usual gap.
    """
    if parts.is_empty():
        return []
    key, most, gap = [*by, "period_end"], pl.col("most"), pl.col("gap")
    parts = parts.with_columns(most=pl.max_horizontal(DEATHS.max().over(*by, "part"), MAX_HIDDEN))
    known = parts.drop_nulls("deaths")
    every_part = parts.unique([*by, "part"]).group_by(by).agg(all_most=most.sum())
    room = pl.col("all_most") - most
    sums = (
        known.group_by(key)
        .agg(most.sum(), parts=DEATHS.sum())
        .join(every_part, on=by, validate="m:1")
        .join(totals.select(*key, "deaths").drop_nulls(), on=key, validate="1:1")
        .with_columns(gap=pl.max_horizontal(pl.col("parts") - DEATHS, DEATHS - pl.col("parts") - room, 0))
    )
    usual = gap.quantile(0.9, "lower").over(by)
    off = sums.filter(gap > pl.max_horizontal(_LEAST_GAP, _LEAST_SHARE * DEATHS, _TIMES_THE_USUAL_GAP * usual))
    return [
        Finding(
            subject_of(row, GAP),
            row["parts"] - row["deaths"],
            f"{what} sum to {row['parts']:,.0f} deaths, but the total is {row['deaths']:,.0f}",
        )
        for row in off.sort("gap", *key, descending=True).iter_rows(named=True)
    ]
