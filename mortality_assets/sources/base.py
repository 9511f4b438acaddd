"""What a source declares."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from enum import Enum

import polars as pl

from mortality_assets.sources.decoding import Document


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
    """Cheap, from the header and footer. No two sources claim one file."""
    parse: Callable[[Document], Parsed]
    """Raises `document.error(...)` for anything that could give a wrong number."""
    check_date: Callable[[Document, pl.DataFrame, date], None] | None = None
    """Refuses a parsed frame that cannot be of the date that `--as-of` gives it."""


@dataclass(frozen=True)
class Snapshot:
    """A stored file, parsed, as an asset receives it."""

    source: str
    frame: pl.DataFrame
    as_of: date | None
    part: str
