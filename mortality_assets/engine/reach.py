"""Follows names through source code: all the statements, data files and libraries that some code can reach."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from mortality_assets.discovery import Family, own_packages
from mortality_assets.engine.outline import Dotted, Outline, Statement, outline
from mortality_assets.graph.nodes import Node
from mortality_assets.sources.base import Source

_BOOKKEEPING = {f"mortality_assets.{name}" for name in ("discovery", "engine.code_version", "home", "staleness")}
"""Modules that readers and tables use, and that decide no result."""
_OPENS_FILES = {("importlib", "resources"), ("pkgutil", "get_data")}


@dataclass
class Reached:
    """What a statement, or a whole computation, rests on."""

    statements: set[Statement] = field(default_factory=set)
    libraries: set[str] = field(default_factory=set)
    files: set[Path] = field(default_factory=set)
    links: set[str] = field(default_factory=set)
    """What each imported name stands for."""
    declared: dict[str, set[Statement]] = field(default_factory=lambda: {"function": set(), "parse": set()})
    """The tables and the sources that it only names, under the method that would run their code."""
    opens_files: bool = False


class Code:
    """The source of this package, of its extensions, and of any other module that is not an installed library."""

    def __init__(self) -> None:
        self.modified: dict[str, float] = {}
        """When each module that has been read was last changed."""
        self._outlines: dict[str, Outline | None] = {}
        self._data: dict[Path, list[Path]] = {}
        self._steps: dict[Statement, Reached] = {}

    def read(self, path: Path) -> bytes:
        """A file's content."""
        return path.read_bytes()

    def reach(self, starts: Iterable[Dotted]) -> Reached:
        """Everything behind some names.

        Naming a table or a source runs none of its code, and its rows or files count by their content. So the search
        goes on into it only if it meets a call of `.function` or `.parse`.
        """
        total = Reached()
        for start in starts:
            self._absolute(start, total, is_start=True)
        waiting, done, called = set(total.statements), set[Statement](), set[str]()
        while waiting:
            for statement in waiting:
                step = self._step(statement)
                total.statements |= step.statements
                total.libraries |= step.libraries
                total.files |= step.files
                total.links |= step.links
                called |= statement.methods_called
                for method, declared in step.declared.items():
                    total.declared[method] |= declared
            total.statements.update(*(declared for method, declared in total.declared.items() if method in called))
            done |= waiting
            waiting = total.statements - done
        return total

    def _step(self, statement: Statement) -> Reached:
        if statement not in self._steps:
            step = self._steps[statement] = Reached()
            for name in statement.names:
                step.opens_files |= name[0] == "__file__"
                for target in statement.imports.get(name[0], ()):
                    self._absolute((*target, *name[1:]), step)
                self._within(statement.module, name, step)
            step.files = self._data_files(statement, opens_files=step.opens_files)
        return self._steps[statement]

    def _absolute(self, name: Dotted, into: Reached, *, is_start: bool = False) -> None:
        if _folder(name[0]) is None:
            into.opens_files |= name[:2] in _OPENS_FILES
            into.libraries.update({name[0]} - sys.stdlib_module_names)
            return
        length = max((n for n in range(1, len(name) + 1) if _path(name[:n])), default=0)
        self._within(".".join(name[:length]), name[length:], into, is_start=is_start)

    def _within(self, module: str, name: Dotted, into: Reached, *, is_start: bool = False) -> None:
        """A name as a module sees it. No name stands for the whole module."""
        if not (found := self._outline(module)):
            return
        into.statements.update(found.loose)
        if not name:
            into.statements.update(*found.defined.values())
            return
        value = None if is_start or module not in sys.modules else vars(sys.modules[module]).get(name[0])
        if isinstance(value, Source) and name[1:] and isinstance(text := getattr(value, name[1], None), str):
            into.links.add(f"{name[1]} of {value.name} is {text}")
            return
        method = None if name[1:] else _method_that_runs(value)
        (into.declared[method] if method else into.statements).update(found.defined.get(name[0], ()))
        targets = [(*target, *name[1:]) for target in found.imports.get(name[0], ())]
        for target in (*targets, *((*whole, *name) for whole in found.imports.get("*", ()))):
            if (link := f"{'.'.join(name)} in {module} is {'.'.join(target)}") not in into.links:
                into.links.add(link)
                self._absolute(target, into, is_start=is_start)

    def _outline(self, module: str) -> Outline | None:
        if module not in self._outlines:
            self._outlines[module] = None
            if module and module not in _BOOKKEEPING and (path := _path(tuple(module.split(".")))):
                package = module if path.stem == "__init__" else module.rpartition(".")[0]
                self._outlines[module] = outline(self.read(path), module, package)
                self.modified[module] = path.stat().st_mtime
        return self._outlines[module]

    def _data_files(self, statement: Statement, *, opens_files: bool) -> set[Path]:
        """The package's files that it names. If it opens files that it does not name, all those that it could mean."""
        module = tuple(statement.module.split("."))
        top, here = module[0], (_path(module) or Path()).parent
        folder = _folder(top) or here
        is_package = here != folder
        root = folder / top if is_package else here
        if root not in self._data:
            paths = root.rglob("[!.]*") if is_package else root.glob("[!.]*")
            self._data[root] = [path for path in paths if path.suffix not in (".py", ".pyc") and path.is_file()]
        names = {word.rpartition("/")[2] for word in statement.words}
        named = {path for path in self._data[root] if path.name in names}
        if named or not opens_files:
            return named
        packages = (word.split(".") for word in statement.words if word.partition(".")[0] == top)
        folders = [here, *(root.parent.joinpath(*parts) for parts in packages)]
        return {path for path in self._data[root] if any(map(path.is_relative_to, folders))}


@cache
def _path(module: Dotted) -> Path | None:
    """By exact names: where a file system ignores case, the constant `US` is not the module `us`."""
    if (folder := _folder(module[0])) is None:
        return None
    base = folder.joinpath(*module)
    for path in (base / "__init__.py", base.with_name(f"{base.name}.py")):
        if path.is_file() and any(other.name == path.name for other in path.parent.iterdir()):
            return path
    return None


@cache
def _folder(top: str) -> Path | None:
    """Where a top-level package lies. None for a library."""
    spec = None if top in sys.stdlib_module_names or top == "__main__" else find_spec(top)
    if not spec or not (place := next(iter(spec.submodule_search_locations or ()), spec.origin)):
        return None
    is_library = not {"site-packages", "dist-packages"}.isdisjoint(Path(place).parts)
    return None if is_library and top not in own_packages() else Path(place).parent


def _method_that_runs(value: object) -> str | None:
    if isinstance(value, Node | Family):
        return "function"
    return "parse" if isinstance(value, Source) else None
