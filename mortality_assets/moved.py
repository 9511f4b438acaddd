"""Keeps released Python names working after they have moved. `moved.csv` lists them.

A row moves either a whole module (`methods.rates`) or one name in a module (`methods.completion:complete`).
"""

import csv
import importlib
import sys
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

_ROOT = "mortality_assets."


class _Finder(MetaPathFinder):
    def __init__(self) -> None:
        self._modules: dict[str, str] = {}
        self._names: dict[str, dict[str, str]] = defaultdict(dict)
        for row in csv.DictReader(Path(__file__).with_suffix(".csv").read_text(encoding="utf-8").splitlines()):
            module, _, name = row["old"].partition(":")
            if name:
                self._names[_ROOT + module][name] = _ROOT + row["new"]
            else:
                self._modules[_ROOT + module] = _ROOT + row["new"]

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in self._modules:
            return ModuleSpec(name, _Alias(self._modules[name]))
        if name not in self._names:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _WithMovedNames(spec.loader, self._names[name])
        return spec


class _Alias(Loader):
    """Loads the new module under the old name."""

    def __init__(self, new: str) -> None:
        self._new = new

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._new)


class _WithMovedNames(Loader):
    """Loads a module, if it still exists, and has it look up the names that have left it."""

    def __init__(self, loader: Loader | None, names: dict[str, str]) -> None:
        self._loader, self._names = loader, names

    def exec_module(self, module: ModuleType) -> None:
        if self._loader:
            module.__loader__ = self._loader
            if module.__spec__:
                module.__spec__.loader = self._loader
            self._loader.exec_module(module)
        vars(module)["__getattr__"] = partial(self._find, module.__name__)

    def _find(self, module: str, name: str) -> object:
        if name not in self._names:
            raise AttributeError(f"module '{module}' has no attribute '{name}'")
        new_module, _, new_name = self._names[name].partition(":")
        return getattr(importlib.import_module(new_module), new_name)


def install() -> None:
    """Makes the old names importable."""
    sys.meta_path.insert(0, _Finder())
