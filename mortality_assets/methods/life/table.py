"""The arithmetic of an abridged life table. Arrays have age as their last axis, and the last age group is open."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortality_assets.vocabulary.ages import TEN_YEAR_STARTS
from mortality_assets.vocabulary.sexes import SEXES

Floats = NDArray[np.float64]

AGES = len(TEN_YEAR_STARTS)
WIDTHS = np.diff(TEN_YEAR_STARTS).astype(float)
RADIX = 100_000
CELL = ["place_id", "sex", "age"]
LEAST_RATE = 1e-9
"""Stands in for a rate of zero, by which the formulas would divide."""

_INFANT_AX, _CHILD_AX = (0.07, 1.7), 1.5
"""Keyfitz's rules: a(0) = 0.07 + 1.7 m(0), and 1.5 years at ages 1-4."""


def rows(frame: pl.DataFrame, column: str) -> Floats:
    """A column of whole tables, sorted by table and then age, with one row for each table."""
    return frame[column].cast(pl.Float64).to_numpy().reshape(-1, AGES)


def by_place(frame: pl.DataFrame, column: str) -> dict[str, Floats]:
    """Each place's values by sex and age. A place must have every cell."""
    frame = frame.sort(CELL)
    blocks = rows(frame, column).reshape(-1, len(SEXES), AGES)
    return dict(zip(frame["place_id"].unique(maintain_order=True), blocks, strict=True))


def cells(places: pl.DataFrame, **values: Sequence[Floats]) -> pl.DataFrame:
    """One row for each sex and age of each place, with values given by place, sex and age."""
    for axis in (pl.Series("sex", SEXES), pl.Series("age", TEN_YEAR_STARTS, dtype=pl.Int32)):
        places = places.join(axis.to_frame(), how="cross", maintain_order="left_right")
    return places.with_columns(pl.Series(name, np.ravel(blocks), dtype=pl.Float64) for name, blocks in values.items())


def with_open(closed: Floats, last: Floats | float) -> Floats:
    """The closed age groups' values, followed by the open group's."""
    return np.concatenate([closed, np.broadcast_to(last, (*closed.shape[:-1], 1))], axis=-1)


def dying(mx: Floats, ax: Floats) -> Floats:
    """q from m and a."""
    m, a = mx[..., :-1], ax[..., :-1]
    return with_open(np.minimum(WIDTHS * m / (1 + (WIDTHS - a) * m), 1 - LEAST_RATE), 1)


def years_lived(mx: Floats, qx: Floats) -> Floats:
    """a from m and q. Rounding in a published table can put it outside its age group, so it is held inside."""
    m, q = mx[..., :-1], qx[..., :-1]
    return with_open(np.clip(1 / m - WIDTHS * (1 - q) / q, 0, WIDTHS), 1 / mx[..., -1:])


def usual_years_lived(mx: Floats, slope: float) -> Floats:
    """a where only m is known: Greville's formula, for mortality whose log rises by `slope` a year."""
    ax = WIDTHS / 2 - WIDTHS**2 / 12 * (mx[..., :-1] - slope)
    ax[..., 0] = _INFANT_AX[0] + _INFANT_AX[1] * mx[..., 0]
    ax[..., 1] = _CHILD_AX
    return with_open(np.clip(ax, 0, WIDTHS), 1 / mx[..., -1:])


def blend(lower: tuple[Floats, Floats], upper: tuple[Floats, Floats], weight: float) -> tuple[Floats, Floats]:
    """(m, a) between two tables' (m, a): the weighted mean of their rates, and the geometric mean of their survival."""
    mx = (1 - weight) * lower[0] + weight * upper[0]
    px = (1 - dying(*lower)) ** (1 - weight) * (1 - dying(*upper)) ** weight
    return mx, years_lived(mx, 1 - px)


def complete(tables: pl.DataFrame, qx: Floats, ax: Floats) -> pl.DataFrame:
    """Adds `mx`, `qx`, `ax`, `lx` and `ex` to whole tables, sorted by table and then age."""
    ex = ax.copy()
    for age in reversed(range(AGES - 1)):
        ex[:, age] = (1 - qx[:, age]) * (ex[:, age + 1] + WIDTHS[age]) + qx[:, age] * ax[:, age]
    lx = RADIX * np.cumprod(np.hstack([np.ones((len(qx), 1)), 1 - qx[:, :-1]]), axis=1)
    mx = qx / (np.append(WIDTHS, 0) * (1 - qx) + ax * qx)
    columns = {"mx": mx, "qx": qx, "ax": ax, "lx": lx, "ex": ex}
    return tables.with_columns(pl.Series(name, values.ravel()) for name, values in columns.items())
