"""What a source declares."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from enum import Enum

import polars as pl

from mortality_assets.sources.decoding import Document, Needs


class Dating(Enum):
    """Which of a source's stored files a release sees."""

    RELEASE = "release"
    """Each file's date is a release. A release sees the newest version of each part dated on or before it."""
    VINTAGE = "vintage"
    """Dated files make no release. A release sees those dated on or before it, or else the oldest."""
    REFERENCE = "reference"
    """Undated. Every release sees every part."""


@dataclass(frozen=True)
class Parsed:
    """A file's content in our vocabulary. Two files with equal frames are the same data in another form."""

    frame: pl.DataFrame
    as_of: date | None = None
    """The date that the file carries. A release without one takes `--as-of`."""
    part: str = ""
    """Tells apart files that complement each other, such as two ranges of years. The same part is a replacement."""
    default_as_of: date | None = None
    """The date that the content implies, for want of `--as-of`."""


@dataclass(frozen=True, eq=False)
class Source:
    """A kind of input file."""

    name: str
    """Lasting: stored files are catalogued under it."""
    title: str
    credit: str
    """Publisher and licence."""
    how_to_get: str
    """What `mortality status` tells a user who lacks it."""
    dating: Dating
    recognise: Callable[[Document], bool]
    """Cheap, from the needed columns and their values, or the footer. An extra column must not matter."""
    parse: Callable[[Document], Parsed]
    """Raises `document.error(...)` for anything that could give a wrong number."""
    check_date: Callable[[Document, pl.DataFrame, date], None] | None = None
    """Refuses a parsed frame that cannot be of the date that `--as-of` gives it."""
    needs: Needs = ()
    """The columns without which it is not recognised. A file that has most of them is told which it lacks."""
    plain: bool = False
    """Whether users write this layout themselves. It yields to a publisher's, and to a near miss of one."""
    check_totals: Callable[[Document], None] | None = None
    """Refuses a file that contradicts its own totals. Only an import runs it, so a stored file stays readable."""
    named: bool = False
    """Whether `--name` gives its files their part."""
    also: "Source | None" = None
    """Another source that reads the same files, where its `recognise` agrees. It claims no file by itself."""


@dataclass(frozen=True)
class Snapshot:
    """A stored file, parsed, as an asset receives it."""

    source: str
    frame: pl.DataFrame
    as_of: date | None
    part: str
