"""What has changed from one release to the next, beyond what late reports and corrections explain.

Each function takes two releases' counts as `dated` gives them.
"""

from collections.abc import Iterator

import polars as pl

from mortality_assets.methods.checks.findings import Finding, subject_of
from mortality_assets.methods.checks.series import (
    AFTER,
    BEFORE,
    BEYOND_CHANCE,
    DEATHS,
    beside_neighbours,
    distance,
    is_dip,
    is_spike,
)
from mortality_assets.vocabulary.frames import ALL, CELL
from mortality_assets.vocabulary.periods import lag

_FALL = 2.0
"""CDC's real corrections have taken up to a third off a state's week."""
_RISE = 1.6
_BEYOND_CORRECTION = 4
"""Standard deviations. Two reports of one count differ far less than two counts do."""
_MOSTLY_REPORTED, _SETTLED, _LONG_SETTLED = 4, 12, 52
"""Lags, in weeks."""
_PERIODS_TO_RECOGNISE = 6
_PACE = 2.2
_TOO_MANY_TO_STALL = 5_000
"""So many deaths in a period come from many registries, which do not all stall at once."""

_OLD, _OLD_LAG, _PART = pl.col("old"), pl.col("old_lag"), pl.col("is_part")
_KEY = (*CELL, "period_end")


def dated(counts: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """The deaths from all causes of COUNTS, each with its dataset, date and lag from PLACES."""
    has_parent = pl.col("parent").is_in(places["place"].implode()).fill_null(False)
    about = places.select("place", "dataset", "data_as_of", is_part=has_parent)
    return counts.filter(cause=ALL).drop("cause").join(about, on="place", validate="m:1").with_columns(lag())


def implausible_changes(earlier: pl.DataFrame, later: pl.DataFrame) -> list[Finding]:
    """Places whose whole series is another, and single counts that leapt or collapsed."""
    old = earlier.select(*_KEY, old="deaths", old_lag="lag", old_dataset="dataset", old_as_of="data_as_of")
    both = later.join(old, on=_KEY, how="left", validate="1:1")
    replaced = _replaced(both)
    rest = both.filter(~pl.col("place").is_in(replaced["place"].implode()))
    return [*_replaced_findings(replaced), *_changed_counts(rest)]


def odd_pace(earlier: pl.DataFrame, later: pl.DataFrame) -> list[Finding]:
    """The newest periods, whose counts say little until they are set against the earlier release's at the same lag.

    An incomplete period that outgrows the one before it is damage, to one of the two. One that is far below its usual
    share may be a stall.
    """
    share, usual = DEATHS / BEFORE, pl.col("usual")
    newest = _newest_totals(later).join(
        _newest_totals(earlier).select("place", "dataset", "lag", usual=share), on=["place", "dataset", "lag"]
    )
    high = (share > 1.1) & (share > _PACE * usual) & (distance(DEATHS, BEFORE) > _BEYOND_CORRECTION)
    low = (share < 0.5) & (share * _PACE < usual) & (usual < 1) & (distance(DEATHS, usual * BEFORE) < -BEYOND_CHANCE)
    # The first report is the most erratic: CDC's of 27 January 2021 had 30% of its usual share.
    lost = (usual * BEFORE > _TOO_MANY_TO_STALL) & ((pl.col("lag") > 0) | (share * 5 < usual))
    odd = newest.filter(high | low, BEFORE > 0).with_columns(damage=high | lost).sort("place", "lag")
    return [
        Finding(
            subject_of(row),
            row["deaths"],
            f"{row['deaths']:,.0f} deaths, after {row['before']:,.0f} in the period before. At this lag, the previous "
            f"release had {row['usual']:.0%} of the period before",
            row["damage"],
        )
        for row in odd.iter_rows(named=True)
    ]


def _newest_totals(counts: pl.DataFrame) -> pl.DataFrame:
    recent = counts.filter(~_PART, pl.col("lag") < _SETTLED)
    totals = recent.group_by("place", "dataset", "period_end", "days", "lag").agg(DEATHS.sum())
    return beside_neighbours(totals, ["place"], pl.col("days")).filter(pl.col("lag") < _MOSTLY_REPORTED - 1)


def _replaced(both: pl.DataFrame) -> pl.DataFrame:
    """Places in which many settled periods fell, or most rose."""
    settled = both.filter(_OLD_LAG >= _SETTLED, pl.col("dataset") == pl.col("old_dataset"), DEATHS.is_not_null())
    by = ["place", "data_as_of", "is_part"]
    periods = settled.drop_nulls("old").group_by(*by, "period_end").agg(DEATHS.sum(), _OLD.sum())
    fell, rose = 0.98 * _OLD - 1 > DEATHS, 1.15 * _OLD + 1 < DEATHS
    # In 2021 and 2022, each of CDC's releases moved Vermont's deaths between weeks. So a part must lose deaths in all.
    reshuffled = _PART.first() & (DEATHS.sum() > 0.9 * _OLD.sum())
    many_fell = (fell.mean() >= 0.25) & (fell.sum() >= 3) & ~reshuffled
    return (
        periods.group_by("place", "data_as_of")
        .agg(DEATHS.sum(), _OLD.sum(), periods=pl.len(), other=many_fell | (rose.mean() > 0.5))
        .filter("other", pl.col("periods") >= _PERIODS_TO_RECOGNISE)
        .sort("deaths", "place", descending=True)
    )


def _replaced_findings(replaced: pl.DataFrame) -> Iterator[Finding]:
    for row in replaced.iter_rows(named=True):
        yield Finding(
            subject_of(row, f"restated on {row['data_as_of']}"),
            row["deaths"],
            f"many of its {row['periods']:,} settled periods have changed, from {row['old']:,.0f} deaths in all to "
            f"{row['deaths']:,.0f}, as if this were other data under the same name",
        )


def _changed_counts(both: pl.DataFrame) -> Iterator[Finding]:
    change = distance(DEATHS, _OLD)
    rose = (DEATHS > _RISE * _OLD) & (change > _BEYOND_CORRECTION) & (_OLD_LAG >= _MOSTLY_REPORTED)
    # A part may withdraw its recent reports, to send them anew. Its parent's total shows whether the file is sound.
    fell = (DEATHS * _FALL < _OLD) & (change < -_BEYOND_CORRECTION) & ~(_PART & (_OLD_LAG < _LONG_SETTLED))
    suspects = both.filter(rose | fell).select(CELL)
    if suspects.is_empty():
        return
    series = beside_neighbours(both.join(suspects, on=CELL, how="semi"), CELL, pl.col("days"))
    typical = _OLD.median().over(CELL)
    # A backlog raises a run of counts to their usual level. Damage raises one above it.
    was_whole = (_OLD_LAG >= _LONG_SETTLED) & (0.7 * typical < _OLD)
    leapt = rose & (1.3 * typical < DEATHS) & (is_spike(1.5, 1.3) | was_whole)
    mended = (1.3 * pl.max_horizontal(BEFORE, AFTER) < _OLD) & ~is_dip(1.5, 1.3) & (typical / 2 < DEATHS * _FALL)
    changed = series.filter(leapt | (fell & ~mended.fill_null(False)))
    for row in changed.sort((DEATHS - _OLD).abs(), *_KEY, descending=True).iter_rows(named=True):
        problem = f"{row['deaths']:,.0f} deaths, where the release of {row['old_as_of']} had {row['old']:,.0f}"
        yield Finding(subject_of(row), row["deaths"], problem)
