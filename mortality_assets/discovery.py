"""Finds declarations by importing a package, so that adding a module is all it takes to register one."""

import importlib
import pkgutil
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")


def modules(package: str) -> list[ModuleType]:
    """Every module below a package, in name order."""
    root = importlib.import_module(package)
    names = sorted(found.name for found in pkgutil.walk_packages(root.__path__, f"{package}."))
    return [importlib.import_module(name) for name in names]


def instances(package: str, kind: type[T]) -> list[T]:
    """The module-level instances of a class below a package, each once."""
    found = {
        id(value): value for module in modules(package) for value in vars(module).values() if isinstance(value, kind)
    }
    return list(found.values())
