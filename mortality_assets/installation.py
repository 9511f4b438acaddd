"""A quick stamp of the code that is installed: this package, its extensions, and the libraries' versions."""

import hashlib
import os
import sys
import time
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from mortality_assets.discovery import STARTED, own_packages


def stamp() -> str:
    """Changes with any byte of our files, and with any library that is installed, upgraded or removed."""
    hashed = hashlib.sha256(f"{sys.version} {_distributions()}".encode())
    for name, path in _files():
        hashed.update(name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return hashed.hexdigest()[:32]


def covers(module: str) -> bool:
    """Whether the stamp takes in a module's source."""
    return module.partition(".")[0] in own_packages()


def is_unedited() -> bool:
    """Whether our files are as they were when this process started."""
    return not any(STARTED < path.stat().st_mtime <= time.time() for _, path in _files())


@cache
def library_version(module: str) -> str:
    """The version of the library that provides a top-level module."""
    try:
        return metadata.version(module)
    except metadata.PackageNotFoundError:
        return " ".join(map(metadata.version, sorted(set(metadata.packages_distributions().get(module, ())))))


def _files() -> Iterator[tuple[str, Path]]:
    for package in own_packages():
        spec = find_spec(package)
        if spec and spec.origin and not spec.submodule_search_locations:
            yield package, Path(spec.origin)
        for root in (spec and spec.submodule_search_locations) or ():
            for folder, folders, names in os.walk(root):
                folders[:] = sorted(name for name in folders if name != "__pycache__" and name[0] != ".")
                for name in sorted(names):
                    if name[0] != "." and (path := Path(folder, name)).is_file():
                        yield f"{package}{folder.removeprefix(root)}/{name}", path


@cache
def _distributions() -> list[str]:
    """Their folders' names hold their versions. They are read once, like the libraries that this process has loaded."""
    folders = [Path(folder) for folder in sys.path if Path(folder).is_dir()]
    return sorted({path.name for folder in folders for path in folder.iterdir() if path.suffix == ".dist-info"})
