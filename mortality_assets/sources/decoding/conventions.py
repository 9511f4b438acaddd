"""What a file as a whole shows of its writer's habits, for a column that cannot speak for itself."""

from functools import cached_property

import polars as pl

from mortality_assets.sources.decoding import numerals
from mortality_assets.sources.decoding.dates import ORDERS, Order, read_date

_CELLS_CONSULTED = 200_000
_MONTH_OR_WORD = r"^\d\d?\.(19|20)\d\d$|[^-+\d.,\s]"
_DAY_AND_MONTH = r"^\d\d?[-/.]\d\d?[-/.]\d{2,4}\b"


class Conventions:
    """The evidence in rows from all over a table."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self._rows = rows.gather_every(rows.height * rows.width // _CELLS_CONSULTED + 1)

    @cached_property
    def decimal_marks(self) -> list[numerals.Mark]:
        """The marks that any column proves, except one of months such as `01.2020`."""
        cells = self._rows.unpivot(variable_name="_column", value_name="_cell").drop_nulls().unique()
        cells = cells.filter(~pl.col("_cell").str.contains(_MONTH_OR_WORD).all().over("_column"))
        return list(numerals.proofs(numerals.plain(cells["_cell"])))

    @cached_property
    def date_orders(self) -> set[Order]:
        """The orders of day and month that any cell proves."""
        cells = pl.concat(self._rows.get_columns())
        spelled = cells.filter(cells.str.contains(_DAY_AND_MONTH)).unique()
        fits = [[order for order in ORDERS if read_date(text.lower(), order)] for text in spelled]
        return {orders[0] for orders in fits if len(orders) == 1}
