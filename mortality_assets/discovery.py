"""Finds declarations by importing a package, so that adding a module is all it takes to register one.

An extension is a user's own package or module, whose tables, checks, sources and settings count as ours do.
"""

import importlib
import os
import pkgutil
import time
from collections.abc import Iterator
from functools import cache
from importlib.metadata import entry_points
from importlib.util import find_spec
from types import ModuleType
from typing import TypeVar

from mortality_assets.errors import MortalityError

T = TypeVar("T")

EXTENSIONS = "MORTALITY_EXTENSIONS"
_ENTRY_POINTS = "mortality_assets.extensions"
_EXTENDED = {f"mortality_assets.{name}" for name in ("assets", "settings", "sources")}

STARTED = time.time()
"""No declaration was imported before this."""


class Family(dict[str, T]):
    """Declarations that one function has made, by name."""


@cache
def extensions() -> list[str]:
    """The modules and packages that `$MORTALITY_EXTENSIONS` lists, and those that entry points name."""
    named = dict.fromkeys(os.environ.get(EXTENSIONS, "").replace(",", " ").split(), f"${EXTENSIONS}")
    named |= {point.module: f"The entry point {point.name}" for point in entry_points(group=_ENTRY_POINTS)}
    for name, origin in named.items():
        if not all(map(str.isidentifier, name.split("."))) or not find_spec(name.partition(".")[0]):
            raise MortalityError(f"{origin} names '{name}', which is no module. Install it, or add it to $PYTHONPATH")
    return sorted(named)


def own_packages() -> list[str]:
    """The top-level names of this package and of the extensions."""
    return ["mortality_assets", *sorted({name.partition(".")[0] for name in extensions()})]


def modules(package: str) -> list[ModuleType]:
    """Every module below a package, in name order. The extensions follow, if they can add to that package."""
    found = _below(importlib.import_module(package))
    for name in extensions() if package in _EXTENDED else ():
        try:
            root = importlib.import_module(name)
            found += [root, *_below(root)]
        except ImportError as error:
            raise MortalityError(f"The extension {name} cannot be imported: {error}") from error
    return found


def bindings(package: str, kind: type[T]) -> Iterator[tuple[str, T]]:
    """The instances of a class at the top level of a package's `modules`, or in a `Family` there, by full name."""
    for module in modules(package):
        for name, value in list(vars(module).items()):
            for item in value.values() if isinstance(value, Family) else [value]:
                if isinstance(item, kind):
                    yield f"{module.__name__}.{name}", item


def instances(package: str, kind: type[T]) -> list[T]:
    """The instances that `bindings` finds, each once."""
    return list({id(item): item for _, item in bindings(package, kind)}.values())


def _below(root: ModuleType) -> list[ModuleType]:
    found = pkgutil.walk_packages(getattr(root, "__path__", ()), f"{root.__name__}.")
    return [importlib.import_module(name) for name in sorted(item.name for item in found) if "__main__" not in name]
