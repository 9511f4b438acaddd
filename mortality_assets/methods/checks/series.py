"""Sets each count beside its neighbours in its series. The checks are written in these terms."""

from collections.abc import Sequence

import polars as pl

from mortality_assets.vocabulary.frames import STRATA

DEATHS, BEFORE, AFTER, EXPECTED = pl.col("deaths"), pl.col("before"), pl.col("after"), pl.col("expected")
TWO_BEFORE, TWO_AFTER = pl.col("two_before"), pl.col("two_after")
PERIOD = ("cause", "place", "period_end")

BEYOND_CHANCE = 7
"""Standard deviations. Among millions of counts, which vary more than Poisson's law says, chance reaches about 6."""
_CLEAR_OF_NEIGHBOURS = 1.6
"""How many times beyond each neighbour a count must be. That spares a steep slope, and the neighbours of damage."""
_TIMES_THE_USUAL_MISS = 7
"""Times the median miss: nearly five standard deviations."""
_PERIODS_FOR_A_HABIT = 12


def distance(count: pl.Expr, other: pl.Expr) -> pl.Expr:
    """How many Poisson standard deviations a count lies above another, by Anscombe's transform."""
    return 2 * ((count + 3 / 8).sqrt() - (other + 3 / 8).sqrt())


def beside_neighbours(
    counts: pl.DataFrame, series: Sequence[str], scale: pl.Expr, *, along: str = "period_end"
) -> pl.DataFrame:
    """Adds the two counts on each side, and `expected`: the geometric mean of the nearest on each side.

    A count should be proportional to `scale`, such as its period's days, and its neighbours are rescaled to its own.
    At an end of a series, `expected` comes from the two nearest counts.
    """
    ordered = (
        counts.with_columns(_series=pl.struct(series).hash(), _scale=scale)
        .filter(DEATHS.is_not_null(), pl.col("_scale") > 0)
        .sort("_series", along)
    )
    rate, own = DEATHS / pl.col("_scale"), pl.col("_series")
    shifts = {"two_before": 2, "before": 1, "after": -1, "two_after": -2}
    neighbours = {
        name: pl.when(own.shift(n) == own).then(rate.shift(n) * pl.col("_scale")) for name, n in shifts.items()
    }
    one, other = _nearest()
    return (
        ordered.with_columns(**neighbours)
        .with_columns(expected=((one + 0.5) * (other + 0.5)).sqrt())
        .drop("_series", "_scale")
    )


def is_spike(factor: float, margin: float = _CLEAR_OF_NEIGHBOURS) -> pl.Expr:
    """Whether a count is `factor` times what is expected, and `margin` times each neighbour."""
    return ((factor * EXPECTED < DEATHS) & (margin * pl.max_horizontal(_nearest()) < DEATHS)).fill_null(False)


def is_dip(factor: float, margin: float = _CLEAR_OF_NEIGHBOURS) -> pl.Expr:
    """The reverse of `is_spike`."""
    return ((DEATHS * factor < EXPECTED) & (DEATHS * margin < pl.min_horizontal(_nearest()))).fill_null(False)


def is_beyond_habit(series: Sequence[str]) -> pl.Expr:
    """Whether a count misses what is expected by far more than its series usually does, as influenza's does often."""
    miss, key = ((DEATHS + 0.5) / EXPECTED).log().abs(), pl.struct(series).hash()
    return (miss > _TIMES_THE_USUAL_MISS * miss.median().over(key)) | (pl.len().over(key) < _PERIODS_FOR_A_HABIT)


def with_totals(counts: pl.DataFrame) -> pl.DataFrame:
    """The known counts, each with its place's `total` for the period, and that total's number of `cells`.

    A cell's `weight` is its mean count, and `covered` sums the weights of the cells in the total. With these, a
    total that lacks a hidden cell can be compared with a whole one.
    """
    period, cell = pl.col("_period"), pl.col("_cell")
    return (
        counts.drop_nulls("deaths")
        .with_columns(_period=pl.struct(PERIOD).hash(), _cell=pl.struct("cause", "place", *STRATA).hash())
        .with_columns(weight=DEATHS.mean().over(cell) + 0.01)
        .with_columns(
            total=DEATHS.sum().over(period), cells=pl.len().over(period), covered=pl.col("weight").sum().over(period)
        )
        .with_columns(first_cell=period.is_first_distinct())
        .drop("_period", "_cell")
    )


def totals_beside_neighbours(cells: pl.DataFrame) -> pl.DataFrame:
    """From `with_totals`: each place's total by period, beside the periods around it, unless it is mostly hidden."""
    totals = cells.filter("first_cell").drop(*STRATA).with_columns(deaths="total")
    totals = totals.filter(pl.col("covered") > pl.col("covered").max().over("cause", "place") / 2)
    return beside_neighbours(totals, ["cause", "place"], pl.col("days") * pl.col("covered"))


def _nearest() -> tuple[pl.Expr, pl.Expr]:
    return pl.coalesce(BEFORE, TWO_AFTER, AFTER), pl.coalesce(AFTER, TWO_BEFORE, BEFORE)
