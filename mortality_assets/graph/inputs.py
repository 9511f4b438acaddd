"""The ways in which an asset can depend on something."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from mortality_assets.sources.base import Source

if TYPE_CHECKING:
    from mortality_assets.graph.nodes import Table


@dataclass(frozen=True)
class SameRelease:
    """A table's partition for the same release."""

    table: "Table"
    required: bool = True


@dataclass(frozen=True)
class History:
    """A table's partitions for this release and the earlier ones."""

    table: "Table"
    last: int | None = None


@dataclass(frozen=True)
class Files:
    """The stored files of some sources that this release sees."""

    sources: tuple[Source, ...]
    required: bool = True


Input = SameRelease | History | Files


def optional(table: "Table") -> SameRelease:
    """Passes an empty frame where the table is absent, instead of making the asset absent too."""
    return SameRelease(table, required=False)


def history(table: "Table", *, last: int | None = None) -> History:
    """Passes every version of a table up to this release (or the `last` few), oldest first, with `release_date`.

    Empty partitions, and those that only repeat the version before them, are left out.
    """
    return History(table, last)


def files(*sources: Source, required: bool = True) -> Files:
    """Passes a list of `Snapshot`s, oldest first: undated ones, then by date, then by part."""
    return Files(sources, required)
