"""What a service declares: the things that can be downloaded from it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from mortality_assets.pull.client import Client
from mortality_assets.settings.pull import Service

NEW_YORK = ZoneInfo("America/New_York")


def today() -> date:
    """CDC's date."""
    return datetime.now(NEW_YORK).date()


@dataclass(frozen=True)
class Item:
    """One download."""

    service: Service
    name: str
    """Lasting: the journal remembers it under this name."""
    url: str
    by_hand: str
    """The manual route, for when the download fails."""
    download: Callable[[Client, Path], object]
    """Writes the files to import into an empty folder, or raises a `PullError`."""
    version: Callable[[Client], str] | None = None
    """For what the publisher overwrites, cheaply names the version now there: an ISO date or time."""
    live: bool = False
    """Whether a new version is expected every week, so that missing one loses it."""
    daily: bool = False
    """Whether it is a release of CDC's, which the daily check takes too."""
    late: bool = False
    """Whether this week's results do not need it, so that it is fetched after they are built."""
    optional: bool = False
    """Whether a failure is only remarked on, and leaves the exit code alone."""
    guessed: bool = False
    """Whether its address is inferred from the date, so that a 404 is only remarked on."""
    replaces: bool = False
    """Whether it takes the place of a stored table with the same name and date."""
