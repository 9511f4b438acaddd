"""The frames that every panel supplies, and that the pipeline's methods take.

A cell is a place, a sex and an age group. A place's cells never overlap, so they can be summed. Where a source does
not split by sex or by age, the label is `all`. A missing period has no row, and a hidden count is null.
"""

import polars as pl

ALL = "all"
"""Both sexes, all ages, or all causes."""
COVID = "covid"
NCHS = "nchs"
"""The family of CDC's datasets. They count the same certificates, so they are reported at much the same speed."""
STRATA = ("sex", "age_group")
CELL = ("place", *STRATA)

PLACES = pl.Schema(
    {
        "place": pl.String(),  # an id, or a user's label
        "name": pl.String(),
        "parent": pl.String(),  # the place of the same panel whose count includes this one's, or null
        "dataset": pl.String(),
        "data_as_of": pl.Date(),
    }
)
"""One row for each place. A parent has counts of its own, so a sum over places must leave parents out."""

COUNTS = pl.Schema(
    {
        "cause": pl.String(),  # all, and covid where it is given
        "place": pl.String(),
        "sex": pl.String(),
        "age_group": pl.String(),
        "period_end": pl.Date(),
        "days": pl.Int32(),
        "deaths": pl.Float64(),  # some publishers give fractions
    }
)
"""Deaths as one release reports them."""

TRIANGLE = pl.Schema({**COUNTS, "dataset": pl.String(), "data_as_of": pl.Date()})
"""The same periods as several releases reported them."""

HISTORY = pl.Schema({name: dtype for name, dtype in COUNTS.items() if name != "cause"})
"""Settled deaths from all causes. Imported history may be in other periods than the counts, and in finer cells."""

POPULATION = pl.Schema(
    {
        "place": pl.String(),
        "sex": pl.String(),
        "age_group": pl.String(),  # as fine as the source has it, down to single years such as 42-42
        "year": pl.Int32(),
        "population": pl.Float64(),  # the mean over the year, on one census base
        "published_population": pl.Float64(),  # the same as published; a panel with one base may leave it out
    }
)
"""Optional: a place, or a whole panel, may have none."""
