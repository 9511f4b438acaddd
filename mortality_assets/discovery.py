"""Finds declarations by importing a package, so that adding a module is all it takes to register one."""

import importlib
import pkgutil
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")


class Family(dict[str, T]):
    """Declarations that one function has made, by name."""


def modules(package: str) -> list[ModuleType]:
    """Every module below a package, in name order."""
    root = importlib.import_module(package)
    names = sorted(found.name for found in pkgutil.walk_packages(root.__path__, f"{package}."))
    return [importlib.import_module(name) for name in names]


def instances(package: str, kind: type[T]) -> list[T]:
    """The instances of a class at the top level of the modules below a package, or in a `Family` there, each once."""
    found = {
        id(item): item
        for module in modules(package)
        for value in vars(module).values()
        for item in (value.values() if isinstance(value, Family) else [value])
        if isinstance(item, kind)
    }
    return list(found.values())
