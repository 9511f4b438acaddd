"""The form in which every reader of deaths by cause gives them.

A count is a range, `at_least` to `at_most`. The two are equal where the count is shown, apart where all or part of it
is suppressed, and null where it is withheld.
"""

from collections.abc import Sequence

import polars as pl

SUPPRESSED = (1, 9)
"""NCHS hides the counts in this range."""


def summed(cells: pl.DataFrame, key: Sequence[str], *, provisional: bool) -> pl.DataFrame:
    """The ranges added up within each key. A sum with a withheld term is withheld."""
    bounds = pl.col("at_least", "at_most")
    sums = cells.group_by(key).agg(bounds.sum(), known=pl.col("at_least").is_not_null().all())
    return sums.select(*key, pl.when("known").then(bounds), provisional=pl.lit(provisional)).sort(key)
