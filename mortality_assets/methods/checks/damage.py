"""All the questions asked of a panel's counts, on the frames of `vocabulary/frames.py`."""

import polars as pl

from mortality_assets.methods.checks import neighbours, revisions, sums
from mortality_assets.methods.checks.findings import Finding


def within_release(counts: pl.DataFrame, places: pl.DataFrame) -> list[Finding]:
    """What one release shows by itself."""
    return [
        *neighbours.apart_from_neighbours(neighbours.with_context(counts, places)),
        *sums.places_off_parent(counts, places),
        *sums.covid_above_all(counts),
    ]


def between_releases(
    earlier: pl.DataFrame, earlier_places: pl.DataFrame, later: pl.DataFrame, later_places: pl.DataFrame
) -> list[Finding]:
    """What a release shows beside the one before it."""
    pair = revisions.dated(earlier, earlier_places), revisions.dated(later, later_places)
    return [*revisions.implausible_changes(*pair), *revisions.odd_pace(*pair)]
