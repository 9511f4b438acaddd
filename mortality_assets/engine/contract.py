"""What every result must satisfy before it is stored."""

import numpy as np
import polars as pl

from mortality_assets.errors import MortalityError
from mortality_assets.graph import Table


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
    frame = table.in_order(frame)
    # Equal keys are now neighbours with equal hashes, which are far quicker to compare.
    if not np.diff(frame[key].hash_rows().to_numpy()).all() and (repeated := frame[key].is_duplicated()).any():
        raise RepeatedKey(f"its key is not unique: {_place(frame.filter(repeated), key)}")
    for name, dtype in table.schema.items():
        if dtype == pl.Float64 and np.isfinite(frame[name].to_numpy()).sum() < frame[name].count():
            bad = frame.filter(~pl.col(name).is_finite())
            raise ContractError(f"{name} is {bad[name][0]} at {_place(bad, key)}")
    return frame


def _place(rows: pl.DataFrame, key: list[str]) -> str:
    return ", ".join(f"{name} {rows[name][0]}" for name in key)
