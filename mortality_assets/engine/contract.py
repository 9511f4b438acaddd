"""What every result must satisfy before it is stored."""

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
    frame = frame.select(table.schema.names()).cast(table.schema)
    frame = frame.sort([_sortable(frame[name]) for name in key]).rechunk()
    same_as_next = pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift(-1)) for name in key)
    repeated = frame.filter(same_as_next, pl.int_range(pl.len()) < pl.len() - 1)
    if repeated.height:
        raise RepeatedKey(f"its key is not unique: {_place(repeated, key)}")
    for name, dtype in table.schema.items():
        if dtype == pl.Float64 and not frame[name].is_finite().all():
            bad = frame.filter(~pl.col(name).is_finite())
            raise ContractError(f"{name} is {bad[name][0]} at {_place(bad, key)}")
    return frame


def _sortable(column: pl.Series) -> pl.Expr:
    """A long column of text sorts three times faster by the ranks of its few distinct values."""
    if column.dtype != pl.String or len(column) < _LONG:
        return pl.col(column.name)
    return pl.col(column.name).cast(pl.Enum(column.unique().drop_nulls().sort())).to_physical()


def _place(rows: pl.DataFrame, key: list[str]) -> str:
    return ", ".join(f"{name} {rows[name][0]}" for name in key)
