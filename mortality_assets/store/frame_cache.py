"""The frames that a build has lately made or read, so that the next table need not read them again."""

from collections import OrderedDict

import polars as pl

_BYTES = 256 * 2**20
Key = tuple[str, str]
"""A table's name and a content hash."""


def size_of(frame: pl.DataFrame) -> int:
    """Polars' estimate leaves out the 16 bytes that point to each text."""
    return int(frame.estimated_size()) + 16 * frame.height * frame.dtypes.count(pl.String())


class FrameCache:
    """Drops the least recently used frame when it is full."""

    def __init__(self) -> None:
        self._frames: OrderedDict[Key, pl.DataFrame] = OrderedDict()
        self._bytes = 0

    def get(self, key: Key) -> pl.DataFrame | None:
        """The frame, if it is here."""
        if key in self._frames:
            self._frames.move_to_end(key)
        return self._frames.get(key)

    def put(self, key: Key, frame: pl.DataFrame) -> None:
        """Keeps a frame."""
        if key not in self._frames:
            self._frames[key] = frame
            self._bytes += size_of(frame)
        while self._bytes > _BYTES and len(self._frames) > 1:
            self._drop(next(iter(self._frames)))

    def forget(self, table: str) -> None:
        """Drops a table's frames."""
        for key in [key for key in self._frames if key[0] == table]:
            self._drop(key)

    def _drop(self, key: Key) -> None:
        self._bytes -= size_of(self._frames.pop(key))
