"""What earlier pulls did, so that nothing is downloaded twice. Losing it costs only the downloads."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Literal

from pydantic import BaseModel, TypeAdapter, ValidationError

from mortality_assets.atomic import write_atomically
from mortality_assets.home import Home
from mortality_assets.pull.item import Item, today
from mortality_assets.store.raw import RawFile


class Entry(BaseModel):
    """The last attempt at an item."""

    outcome: Literal["imported", "refused", "failed"]
    version: str = ""
    holds: list[str] = []
    """The dataset and date of each table that it gave."""
    day: date = date.min


_ENTRIES = TypeAdapter(dict[str, Entry])


class Journal:
    """A home's entries, by item."""

    def __init__(self, home: Home, stored: Sequence[RawFile]) -> None:
        self._path = home.root / "pull" / "journal.json"
        self._stored = {f"{record.dataset} {record.as_of}" for record in stored}
        self._entries: dict[str, Entry] = {}
        with suppress(FileNotFoundError, ValidationError):
            self._entries = _ENTRIES.validate_json(self._path.read_bytes())

    def last(self, item: Item) -> Entry | None:
        """None if the item was never tried."""
        return self._entries.get(f"{item.service} {item.name}")

    def has(self, item: Item, version: str) -> bool:
        """Whether this version was imported, and the raw store still holds what it gave."""
        entry = self.last(item)
        return bool(
            entry and (entry.outcome, entry.version) == ("imported", version) and self._stored >= {*entry.holds}
        )

    def note(self, item: Item, entry: Entry) -> None:
        """Records an attempt."""
        self._entries[f"{item.service} {item.name}"] = entry.model_copy(update={"day": today()})
        write_atomically(self._path, _ENTRIES.dump_json(self._entries, indent=1))
