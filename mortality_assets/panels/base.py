"""What a panel declares. The frames that it supplies are described in `vocabulary/frames.py`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from mortality_assets.graph.nodes import Files
from mortality_assets.sources.base import Snapshot, Source


@dataclass(frozen=True)
class Reading:
    """A panel as one release has it."""

    places: pl.DataFrame
    counts: pl.DataFrame
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Supply:
    """A function that gives a panel's history or population, and what each of its parameters receives.

    An input is `files(...)`, or the name of a table in `assets/reference.py` or `assets/state_reference.py`, which is
    an empty frame where it is absent. The function may also take sections of the settings, as a table's does.
    """

    function: Callable[..., Any]
    inputs: Mapping[str, Files | str]


@dataclass(frozen=True, eq=False)
class Panel:
    """A family of death counts by place and period, perhaps also by sex and age, with its releases."""

    name: str
    sources: tuple[Source, ...]
    read: Callable[[list[Snapshot]], Reading]
    """Gets the files that a release sees, oldest first. It may raise `MissingInput`."""
    history: Supply | None = None
    """Longer history than the panel's own periods."""
    population: Supply | None = None
    earlier_reports: Callable[[list[Snapshot]], pl.DataFrame] | None = None
    """For files that say when each death was reported: what had been reported by earlier dates, as a triangle."""
    family: str | None = None
    """Whose published factors and packaged completeness curves apply."""
    peer: str | None = None
    """Another panel that counts the same deaths, and so shows how fast they are reported."""
    has_strata: bool = True
    """Whether its counts may be split by sex or age."""
    named: bool = False
    """Whether it holds unrelated datasets, told apart by `Snapshot.part`. Each is then treated as a panel of that name,
    and every function above gets the files of one dataset at a time."""
