"""The file that an `--out` option names."""

import os
from collections.abc import Sequence
from pathlib import Path

from mortality_assets.errors import MortalityError


def checked_destination(path: Path, suffixes: Sequence[str]) -> Path:
    """The absolute path, refused before any work is done if it cannot be written or has another suffix."""
    path = path.expanduser().absolute()
    if path.is_dir():
        raise MortalityError(f"{path}: is a folder. Name a file that ends in {' or '.join(suffixes)}")
    if path.suffix.lower() not in suffixes:
        raise MortalityError(f"{path}: the name must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise MortalityError(f"{path}: there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK):
        raise MortalityError(f"{path}: the folder is not writable. Choose another with --out")
    return path
