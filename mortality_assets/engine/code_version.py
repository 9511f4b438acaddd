"""A node's code version: a hash of its module and of all that it imports from this package.

Nobody has to remember to raise a version number, so a corrected method can never leave an old result in place.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*(?:from|import) (mortality_assets[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_DATA_SUFFIXES = (".csv", ".json", ".toml")


@cache
def code_version(module: str) -> str:
    """The hash of a module, the package's modules that it reaches, and the data files that they name."""
    reached: set[Path] = set()
    waiting = list(_path(module))
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting += _needs(path)
    return hashlib.sha256("".join(sorted(map(_digest, reached))).encode()).hexdigest()[:16]


def _path(module: str) -> list[Path]:
    base = _PACKAGE.joinpath(*module.split(".")[1:])
    return [path for path in (base.with_suffix(".py"), base / "__init__.py") if path.is_file()]


@cache
def _needs(path: Path) -> list[Path]:
    if path.suffix != ".py":
        return []
    text = path.read_text(encoding="utf-8")
    needed = [file for file in path.parent.iterdir() if file.suffix in _DATA_SUFFIXES and file.stem in text]
    for module, names in _IMPORT.findall(text):
        for name in [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]:
            needed += _path(name)
    return needed


@cache
def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_text(encoding="utf-8").encode()).hexdigest()
