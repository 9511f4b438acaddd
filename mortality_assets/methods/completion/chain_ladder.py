"""Development factors from a reporting triangle (Leavitt, Society of Actuaries, 2021).

Rows are paired, ranked and summed in NumPy. A triangle is so small that Polars would spend its time planning queries.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortality_assets.settings.completion import CompletionSettings

Integers = NDArray[np.int64]


def development_pairs(triangle: pl.DataFrame, by: Sequence[str], max_lag: int) -> pl.DataFrame:
    """The deaths of one week at `lag` (`earlier`) and at the next lag (`later`), for each cell of `by`.

    A gap between releases gives no pair. Of two releases in one week the later counts. Datasets are never paired with
    each other, because they differ in coverage.
    """
    lags = _integers(triangle["lag"])
    cells = _joint(_cell_numbers(triangle, ["dataset", *by]), _integers(triangle["week_end"]))
    rows = np.argsort(_joint(cells, lags, _integers(triangle["data_as_of"])), kind="stable")
    rows = rows[((lags <= max_lag + 1) & ~np.isnan(triangle["deaths"].to_numpy()))[rows]]
    rows = rows[(np.diff(cells[rows], append=-1) != 0) | (np.diff(lags[rows], append=0) != 0)]
    paired = (np.diff(cells[rows]) == 0) & (np.diff(lags[rows]) == 1)
    earlier, later = rows[:-1][paired], rows[1:][paired]
    counts = [triangle["deaths"][at].alias(name) for name, at in (("earlier", earlier), ("later", later))]
    return _taken(triangle, ["dataset", *by, "week_end", "lag"], earlier).hstack(counts)


def trimmed_sums(pairs: pl.DataFrame, by: Sequence[str], settings: CompletionSettings) -> pl.DataFrame:
    """For each cell and lag, the number of `pairs`, and the sums of `earlier` and `later` without the extreme ratios.

    A pair of zeros says nothing about growth, and is not counted. Equal ratios rank by week.
    """
    earlier, later = pairs["earlier"].to_numpy(), pairs["later"].to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.unique(later / earlier, return_inverse=True)[1]
    cells = _cell_numbers(pairs, [*by, "lag"])
    rows = np.argsort(_joint(cells, ratios, _integers(pairs["week_end"])), kind="stable")
    rows = rows[(earlier + later > 0)[rows]]
    starts = np.flatnonzero(np.diff(cells[rows], prepend=-1))
    sizes = np.diff(starts, append=len(rows))
    rank, size = np.arange(len(rows)) - starts.repeat(sizes), sizes.repeat(sizes)
    trim = np.where(size >= settings.trim_min_pairs, settings.trim, 0)
    kept = (rank >= trim) & (rank < size - trim)
    sums = [
        pl.Series(name, np.add.reduceat(values[rows] * kept, starts))
        for name, values in (("earlier", earlier), ("later", later))
    ]
    return _taken(pairs, [*by, "lag"], rows[starts]).hstack([pl.Series("pairs", sizes), *sums])


def week_to_week(pairs: pl.DataFrame, by: Sequence[str], settings: CompletionSettings) -> pl.DataFrame:
    """For each cell and lag, the number of `pairs` and the trimmed ratio of sums; a null `factor` if too few."""
    sums = trimmed_sums(pairs, by, settings)
    count, earlier, later = (sums[name].to_numpy() for name in ("pairs", "earlier", "later"))
    usable = (count >= settings.min_pairs) & (earlier > 0) & (later > 0)
    factor = np.divide(later, earlier, out=np.full(len(count), np.nan), where=usable)
    return sums[[*by, "lag", "pairs"]].hstack([pl.Series("factor", factor, nan_to_null=True)])


def total_factors(factors: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Replaces each week-to-week `factor` by its product with those of all later lags."""
    return factors.sort(*by, "lag").with_columns(pl.col("factor").cum_prod(reverse=True).over(by))


def _taken(frame: pl.DataFrame, columns: list[str], rows: Integers) -> pl.DataFrame:
    return frame[columns][rows, :]


def _integers(column: pl.Series) -> Integers:
    return column.to_numpy().astype(np.int64)


def _cell_numbers(frame: pl.DataFrame, columns: Sequence[str]) -> Integers:
    """Numbers the distinct rows by their 64-bit hashes. Of 10,000 cells, two collide with a chance of 3e-12."""
    hashes = frame[list(columns)].hash_rows().to_numpy()
    return np.searchsorted(np.unique(hashes), hashes)


def _joint(*keys: Integers) -> Integers:
    """One key, from 0, that sorts as these do, the first foremost. NumPy raises if it would overflow."""
    digits = [key - key.min() if len(key) else key for key in keys]
    return np.asarray(np.ravel_multi_index(digits, [key.max(initial=0) + 1 for key in digits]))
