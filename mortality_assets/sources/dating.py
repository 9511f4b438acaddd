"""Checks of the date that `--as-of` gives a file."""

from collections.abc import Callable
from datetime import date

import polars as pl

from mortality_assets.sources.decoding import Document


def no_deaths_after(column: str) -> Callable[[Document, pl.DataFrame, date], None]:
    """A source's `check_date` that refuses a file with a later day in this column."""

    def check(document: Document, frame: pl.DataFrame, as_of: date) -> None:
        if (frame[column] > as_of).any():
            newest = frame[column].drop_nulls().sort()[-1]
            raise document.error(f"it has deaths for {newest}, so it cannot be as of {as_of} (--as-of)")

    return check
