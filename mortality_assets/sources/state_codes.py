"""States named by FIPS code, as the Census Bureau and WONDER do."""

import polars as pl

from mortality_assets.sources.decoding import Document
from mortality_assets.vocabulary.states import STATE_BY_FIPS


def states_of_codes(document: Document, column: str) -> pl.Series:
    """Each row's state. A spreadsheet may have dropped the code's leading zero."""
    states = document.counts(column).replace_strict(STATE_BY_FIPS, default=None, return_dtype=pl.String)
    document.refuse(states.is_null(), column, "is not the FIPS code of a state or of the District of Columbia")
    return states
