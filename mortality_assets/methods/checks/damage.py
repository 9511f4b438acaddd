"""All the questions asked of a panel's counts, on the frames of `vocabulary/frames.py`."""

import polars as pl

from mortality_assets.methods.checks import losses, neighbours, revisions, sums
from mortality_assets.methods.checks.findings import Finding

Release = tuple[pl.DataFrame, pl.DataFrame]
"""COUNTS and PLACES."""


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
    return [*losses.rows_gone(*pair), *revisions.implausible_changes(*pair), *revisions.odd_pace(*pair)]


def unusual(earlier: Release | None, counts: pl.DataFrame, places: pl.DataFrame) -> list[Finding]:
    """Asks only those of the questions above that can end in a warning."""
    found = neighbours.apart_from_neighbours(neighbours.with_context(counts, places))
    if earlier:
        pair = revisions.dated(*earlier), revisions.dated(counts, places)
        found += [*losses.rows_gone(*pair), *revisions.odd_pace(*pair)]
    return found


def previous_release(counts: pl.DataFrame, places: pl.DataFrame) -> Release | None:
    """From some versions of each frame, with `release_date`: the last one whose counts differ from the newest."""
    days = counts["release_date"].unique().sort(descending=True)
    versions = ((day, counts.filter(release_date=day).drop("release_date")) for day in days)
    _, newest = next(versions, (None, counts))
    for day, earlier in versions:
        if not earlier.equals(newest):
            dates = places["release_date"]
            known = dates.filter(dates <= day).max() or dates.min()
            return earlier, places.filter(release_date=known).drop("release_date")
    return None
