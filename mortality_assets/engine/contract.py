"""What every result must satisfy before it is stored."""

import numpy as np
import polars as pl

from mortality_assets.errors import MortalityError
from mortality_assets.graph import Table

_LONG = 3000


class ContractError(MortalityError):
    """A result that would give wrong numbers if it were stored."""


class RepeatedKey(ContractError):
    """Two rows with one key, which a sum would count twice."""


def conform(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """The frame in the table's columns and types, sorted by key. Refuses repeated keys, NaN and infinity."""
    if frame.is_empty():
        return table.schema.to_frame()
    key = [column.name for column in table.key]
    frame = frame[table.schema.names()]
    frame = frame if frame.schema == table.schema else frame.cast(table.schema)
    frame = frame.sort(_sortable(frame[key])).rechunk()
    # Equal keys are now neighbours with equal hashes, which are far quicker to compare.
    if not np.diff(frame[key].hash_rows().to_numpy()).all() and (repeated := frame[key].is_duplicated()).any():
        raise RepeatedKey(f"its key is not unique: {_place(frame.filter(repeated), key)}")
    for name, dtype in table.schema.items():
        if dtype == pl.Float64 and np.isfinite(frame[name].to_numpy()).sum() < frame[name].count():
            bad = frame.filter(~pl.col(name).is_finite())
            raise ContractError(f"{name} is {bad[name][0]} at {_place(bad, key)}")
    return frame


def _sortable(key: pl.DataFrame) -> list[pl.Expr]:
    """A long column of text sorts three times faster by the ranks of its few distinct values."""
    if key.height < _LONG or pl.String not in key.dtypes:
        return [pl.col(name) for name in key.columns]
    distinct = key.select(pl.col(pl.String).unique().drop_nulls().sort().implode()).row(0, named=True)
    return [
        pl.col(name).cast(pl.Enum(distinct[name])).to_physical() if name in distinct else pl.col(name)
        for name in key.columns
    ]


def _place(rows: pl.DataFrame, key: list[str]) -> str:
    return ", ".join(f"{name} {rows[name][0]}" for name in key)
