"""Says quickly whether the published database is behind the home's settings and files, or the code.

The answer is kept with a stamp of all that it depends on. Only when the stamp changes is the graph loaded and asked.
"""

import hashlib
import json
from contextlib import suppress
from typing import Any

from mortality_assets import installation
from mortality_assets.atomic import write_atomically
from mortality_assets.errors import MortalityError
from mortality_assets.home import Home

WARNING = "warning"


def outdated(home: Home) -> str | None:
    """A warning for whoever reads the published database, or None if a build would change nothing."""
    try:
        stamp = inputs_stamp(home)
        warning: str | None = recall(home, WARNING, stamp)
        if warning is None:
            from mortality_assets.engine.status import published_warning  # Slow to load.

            warning = published_warning(home, stamp)
        return warning or None
    except (MortalityError, OSError) as error:
        return f"These results may be out of date. {error}"


def inputs_stamp(home: Home) -> str:
    """Changes with the settings file, the imported files, or the code. Take it before reading them."""
    settings = home.settings_file.read_bytes() if home.settings_file.exists() else b""
    records = sorted(f"{path.name} {path.stat().st_mtime_ns}" for path in (home.raw / "catalog").glob("[!.]*.json"))
    return hashlib.sha256(f"{installation.stamp()} {settings!r} {records}".encode()).hexdigest()


def remember(home: Home, question: str, stamp: str, answer: object) -> None:
    """Keeps an answer about the database that is published now. A home that is read-only does without."""
    with suppress(OSError):
        write_atomically(home.store / f"{question}.json", json.dumps({_with_publication(home, stamp): answer}).encode())


def recall(home: Home, question: str, stamp: str) -> Any:
    """The answer that was kept under this stamp for the database that is published now, or None."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return json.loads((home.store / f"{question}.json").read_bytes())[_with_publication(home, stamp)]
    return None


def _with_publication(home: Home, stamp: str) -> str:
    published = home.database.stat()
    return f"{stamp} {published.st_size} {published.st_mtime_ns}"
