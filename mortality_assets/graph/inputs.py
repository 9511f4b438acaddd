"""The ways in which an asset can depend on something."""

from mortality_assets.graph.nodes import Files, History, Input, SameRelease, Table
from mortality_assets.sources.base import Source

__all__ = ["Files", "History", "Input", "SameRelease", "files", "history", "optional"]


def optional(table: Table) -> SameRelease:
    """Passes an empty frame where the table is absent, instead of making the asset absent too."""
    return SameRelease(table, required=False)


def history(table: Table, *, last: int | None = None, through: Files | None = None) -> History:
    """Passes every version of a table up to this release (or the `last` few), oldest first, with `release_date`.

    Empty partitions, and those that only repeat the version before them, are left out. With `through`, the versions end
    on the date of the newest of those files, so that a later version recomputes nothing.
    """
    return History(table, last, through)


def files(*sources: Source, required: bool = True) -> Files:
    """Passes a list of `Snapshot`s, oldest first: undated ones, then by date, then by part."""
    return Files(sources, required)
