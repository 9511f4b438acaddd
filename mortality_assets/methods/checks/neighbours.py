"""Counts that stand apart from their neighbours in time, sex and age, within one release.

A shock or a stall leaves traces around it: in the periods beside it, or in other cells. Damage leaves none.
"""

from collections.abc import Iterator

import polars as pl

from mortality_assets.methods.checks.findings import Finding, subject_of
from mortality_assets.methods.checks.series import (
    AFTER,
    BEFORE,
    BEYOND_CHANCE,
    DEATHS,
    EXPECTED,
    PERIOD,
    TWO_AFTER,
    TWO_BEFORE,
    beside_neighbours,
    distance,
    is_beyond_habit,
    is_dip,
    is_spike,
    totals_beside_neighbours,
    with_totals,
)
from mortality_assets.vocabulary.frames import ALL, CELL, COVID
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK, lag

TOTAL_FACTOR = 2.4
"""The sharpest real shocks, an earthquake and a massacre, raised a country's deaths in one period 2.2 times."""
CELL_FACTOR = 2.0
DOUBLED = 1.75
_CELLS_TO_AGREE = 4
_COUNT_TO_COMPARE = 30
_DEATHS_FOR_AN_ERROR = 30
"""One accident can take fewer lives than this, and it does to a small cell what damage would."""
_STEP = 4
_COMPLETE_LAG = 26

_COMPLETE, _PART = pl.col("complete"), pl.col("is_part")
_DISTANCE = distance(DEATHS, EXPECTED)


def with_context(counts: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """COUNTS with the two flags that `apart_from_neighbours` needs, from PLACES."""
    about = places.select("place", "data_as_of", is_part=pl.col("parent").is_in(places["place"].implode()))
    return (
        counts.join(about, on="place", how="left", validate="m:1")
        .with_columns(_PART.fill_null(False), complete=(lag() >= _COMPLETE_LAG).fill_null(False))
        .drop("data_as_of")
    )


def apart_from_neighbours(counts: pl.DataFrame, noun: str = "deaths") -> list[Finding]:
    """Cells out of line with the other cells of their period, and periods out of line with those beside them.

    Beside the columns of COUNTS it takes two flags. `complete` is false where late reports may still come.
    `is_part` marks a place that has a parent: such a place may stall, and the parent's total vouches for it.
    """
    # Waves of COVID are as sharp as damage when they are counted by month, or in a small place.
    counts = counts.filter((pl.col("cause") != COVID) | ((pl.col("days") == DAYS_PER_WEEK) & ~_PART))
    cells = with_totals(counts)
    odd_cells = _odd_cells(cells.filter(pl.col("cells") > 1))
    totals = totals_beside_neighbours(cells)
    explained = odd_cells.filter("damage").select(PERIOD)
    found = [
        *_findings(odd_cells, noun, "the other sexes and ages suggest"),
        *_findings(
            _odd_totals(totals, cells).join(explained, on=PERIOD, how="anti"), noun, "the periods beside it suggest"
        ),
        *_findings(_steps(totals), noun, "the periods before it suggest"),
    ]
    return sorted(found, key=lambda finding: (-finding.value, finding.subject))


def _odd_cells(cells: pl.DataFrame) -> pl.DataFrame:
    """Judges each cell's share of its period, which a late report or an epidemic changes far less than its count."""
    others = pl.col("total") - DEATHS
    shares = beside_neighbours(cells, ["cause", *CELL], others / (pl.col("covered") - pl.col("weight")))
    # The other cells are counts too. Where they are few, the share is that much less certain.
    certainty = (others / (others + pl.max_horizontal(DEATHS, EXPECTED))).sqrt()
    gap = pl.col("gap")
    marked = shares.with_columns(gap=_DISTANCE * certainty, rare=is_beyond_habit(["cause", *CELL]))
    marked = marked.filter(gap.abs() > BEYOND_CHANCE / 2)
    raised = ((gap > 0) & is_spike(1.5, 1.2)).sum().over(PERIOD)
    return (
        marked.with_columns(damage=(gap < 0) | (raised < 2))  # A war or an earthquake strikes more than one cell.
        .filter(is_spike(CELL_FACTOR) | is_dip(CELL_FACTOR), gap.abs() > BEYOND_CHANCE, "rare")
        .filter(gap.abs() == gap.abs().max().over(PERIOD))  # One damaged cell shifts the shares of all the others.
    )


def _odd_totals(totals: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    is_last = AFTER.is_null()
    typical = DEATHS.median().over("cause", "place")
    # With nothing after it, a rise may be the start of a shock, and takes twice the evidence.
    rises = pl.when(is_last).then(2 * BEYOND_CHANCE).otherwise(BEYOND_CHANCE) < _DISTANCE
    rises &= ~_PART | (DOUBLED * typical < DEATHS)  # or it is an ordinary count between two stalled ones
    falls = (_DISTANCE < -BEYOND_CHANCE) & ~_PART & (_COMPLETE | ~is_last)
    at_end = is_last | BEFORE.is_null()
    candidates = totals.filter(
        (rises & is_spike(DOUBLED, 1.4) & ~_has_shoulders()) | (falls & is_dip(TOTAL_FACTOR)),
        (pl.col("cause") != COVID) | ~at_end,
        is_beyond_habit(["cause", "place"]),
    )
    if candidates.is_empty():
        return candidates.with_columns(damage=True)
    return (
        candidates.join(_risen_alike(candidates, cells), on=PERIOD, how="left")
        .filter(is_spike(TOTAL_FACTOR) | is_dip(TOTAL_FACTOR) | pl.col("alike"))
        .with_columns(damage=~_is_displaced() & ~_is_holiday_dip() & ~_is_cut_by_habit())
    )


def _has_shoulders() -> pl.Expr:
    """A wave raises the periods on both sides of its peak. Even so, a peak five times their height is damage."""
    return ((BEFORE > 1.15 * TWO_BEFORE) & (AFTER > 1.15 * TWO_AFTER) & (DEATHS < 5 * EXPECTED)).fill_null(False)


def _is_displaced() -> pl.Expr:
    """Deaths counted by day of registration move to the periods around it when the registry is closed."""
    level = (TWO_BEFORE + BEFORE) / 2
    made_up = (DEATHS < EXPECTED) & (AFTER + TWO_AFTER - 2 * level > 0.8 * (level - DEATHS))
    outer = pl.max_horizontal(TWO_BEFORE, TWO_AFTER)
    made_up |= (DEATHS < EXPECTED) & (2 * outer < BEFORE + DEATHS) & AFTER.is_not_null() & TWO_BEFORE.is_not_null()
    emptied = pl.min_horizontal(BEFORE, pl.when(_COMPLETE).then(AFTER)) < 0.7 * outer
    catching_up = (DEATHS > EXPECTED) & emptied & (2 * outer > DEATHS)
    return (made_up | catching_up).fill_null(False)


def _is_holiday_dip() -> pl.Expr:
    """Publishers cut the week that straddles the new year, and some registries close until mid-January."""
    near_new_year = (pl.col("period_end").dt.ordinal_day() <= 12) & (pl.col("days") == DAYS_PER_WEEK)
    return near_new_year & (DEATHS < EXPECTED) & (DEATHS * 8 > EXPECTED)


def _is_cut_by_habit() -> pl.Expr:
    """A country that reports by month may lose part of a week that straddles two months, time and again."""
    is_cut = (pl.col("period_end").dt.day() < pl.col("days")) & (DEATHS < EXPECTED)
    return is_cut & (is_cut.sum().over("cause", "place") > 1)


def _risen_alike(periods: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """Whether all of a period's cells, or all the parts of its panel, rose alike. A real shock is never so even."""
    peers = cells.filter(pl.col("cause") == ALL, pl.col("place").is_in(periods["place"].implode()) | _PART)
    ratios = beside_neighbours(peers, CELL, pl.col("days")).filter(EXPECTED > _COUNT_TO_COMPARE)
    peer, ratio = pl.col("place_peer"), pl.col("ratio")
    return (
        periods.filter(~_PART)
        .select(*PERIOD, whole=DEATHS / EXPECTED)
        .join(ratios.select(*PERIOD, "is_part", ratio=DEATHS / EXPECTED), on=["cause", "period_end"], suffix="_peer")
        .filter((peer == pl.col("place")) | _PART)
        .group_by(PERIOD)
        .agg(alike=(pl.len() >= _CELLS_TO_AGREE) & ((ratio / pl.col("whole")).is_between(0.75, 1.33).mean() >= 0.8))
    )


def _steps(totals: pl.DataFrame) -> pl.DataFrame:
    """A lasting change of level, as when a run of periods is damaged. It may also be a change in what is counted."""
    old, new = (BEFORE, TWO_BEFORE), (DEATHS, AFTER)
    up = pl.min_horizontal(new) > _STEP * pl.max_horizontal(old)
    down = pl.max_horizontal(new) * _STEP < pl.min_horizontal(old)
    return totals.filter(
        up | down,
        distance(DEATHS, BEFORE).abs() > 2 * BEYOND_CHANCE,
        TWO_BEFORE.is_not_null() & AFTER.is_not_null() & _COMPLETE & ~_PART,
        pl.col("cause") != COVID,
    ).with_columns(expected=BEFORE, damage=False)


def _findings(rows: pl.DataFrame, noun: str, evidence: str) -> Iterator[Finding]:
    for row in rows.iter_rows(named=True):
        problem = f"{row['deaths']:,.0f} {noun}, where {evidence} about {row['expected']:,.0f}"
        matters = abs(row["deaths"] - row["expected"]) >= _DEATHS_FOR_AN_ERROR
        yield Finding(subject_of(row), row["deaths"], problem, row["damage"] and matters)
