"""Sections of the settings that note which of their keys are read."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from mortality_assets.settings import Section

EVERY_KEY = "*"
"""Noted when a section is dumped, printed, hashed or compared."""


def watched(section: Section, reads: set[str]) -> Section:
    """A copy that adds to `reads` each key that is read, from it or from its `model_copy`."""
    copy = object.__new__(_watching(type(section)))
    copy.__setstate__(section.model_copy().__getstate__())
    object.__setattr__(copy, "_watch", (section, reads))
    return copy


@cache
def _watching(kind: type[Section]) -> type[Section]:
    keys = frozenset(kind.model_fields)

    class Watching(kind):  # type: ignore[valid-type, misc]
        __slots__ = ("_watch",)

        def __getattribute__(self, name: str) -> Any:
            if name in keys or name == "__dict__":
                object.__getattribute__(self, "_watch")[1].add(name if name in keys else EVERY_KEY)
            return kind if name == "__class__" else object.__getattribute__(self, name)

        def __copy__(self) -> Section:
            return self.model_copy()

        def __deepcopy__(self, memo: object = None) -> Section:
            return self.model_copy(deep=True)

        def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Section:
            section, reads = object.__getattribute__(self, "_watch")
            return watched(section.model_copy(update=update, deep=deep), reads)

    return Watching
