"""Code versions: a hash of the statements that a node or a reader can reach, their data files, and their libraries.

Nobody has to remember to raise a version number, so a corrected method can never leave an old result in place.
"""

import dataclasses
import hashlib
import json
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property, partial
from types import FunctionType
from typing import NamedTuple

from mortality_assets import installation
from mortality_assets.atomic import write_atomically
from mortality_assets.discovery import STARTED, bindings
from mortality_assets.engine.nodes import nodes, sources_of
from mortality_assets.engine.outline import Dotted
from mortality_assets.engine.reach import Code
from mortality_assets.graph.nodes import Check, Files, History, Node, Table
from mortality_assets.home import Home
from mortality_assets.settings.file import sections
from mortality_assets.sources.base import Source
from mortality_assets.sources.registry import sources

_READING = "mortality_assets.engine.shelf.stored_reader"
_STORING = "mortality_assets.engine.contract.conform"
_VIEWING = "mortality_assets.store.selects.view_rows"
_PUBLISHING = "mortality_assets.engine.session.Session"
_RESTS_ON = {"statsmodels": ("scipy", "numpy", "pandas"), "scipy": ("numpy",), "fastexcel": ("pyarrow",)}


class Version(NamedTuple):
    """A node's or a reader's code."""

    digest: str
    words: tuple[str, ...] = ()
    """The names of settings that occur in it."""


class Versions:
    """Works out versions from source code, each once."""

    def __init__(self, code: Code | None = None) -> None:
        self.code = code or Code()
        self.known: dict[str, Version] = {}

    def of_node(self, node: Node) -> Version:
        """Covers its function or its SQL, its declaration, and the readers of its files."""
        if node.name not in self.known:
            starts = [_STORING] * isinstance(node, Table) + ([_VIEWING] if node.sql else list(node.modules))
            code = [] if node.sql else [*self._bound_at[id(node)], *_functions_in(node.function, set())]
            readers = [self.of_source(source).digest for source in sources_of(node)]
            engine = installation.library_version("duckdb") if node.sql else ""
            self.known[node.name] = self._version([*map(_dotted, starts), *code], [*_declared(node), *readers, engine])
        return self.known[node.name]

    def of_source(self, source: Source) -> Version:
        """Covers the decoding of a stored file, and its source's `parse`."""
        if (key := f"source {source.name}") not in self.known:
            self.known[key] = self._version([_dotted(_READING), *_functions_in(source.parse, set())], [source.name])
            if "<locals>" in getattr(source.parse, "__qualname__", "<locals>"):  # Its declaration holds its arguments.
                self.known[key] = self._version(self._bound_at[id(source)], [self.known[key].digest])
        return self.known[key]

    def of_publishing(self) -> Version:
        """Covers the code that writes the published database's views and listings."""
        if _PUBLISHING not in self.known:
            self.known[_PUBLISHING] = self._version([_dotted(_PUBLISHING)], [])
        return self.known[_PUBLISHING]

    @cached_property
    def _bound_at(self) -> dict[int, list[Dotted]]:
        found = defaultdict(list)
        for package, kind in (("mortality_assets.assets", Node), ("mortality_assets.sources", Source)):
            for name, item in bindings(package, kind):
                found[id(item)].append(_dotted(name))
        return found

    def _version(self, starts: Iterable[Dotted], others: list[str]) -> Version:
        reached = self.code.reach(starts)
        libraries = {name for library in reached.libraries for name in (library, *_RESTS_ON.get(library, ()))}
        parts = {
            *(f"{statement.module} {statement.digest}" for statement in reached.statements),
            *reached.links,
            *(f"{name} {installation.library_version(name)}" for name in libraries),
            *(f"{path.name} {_hash(self.code.read(path).splitlines())}" for path in reached.files),
            *self._edited_since_import({statement.module for statement in reached.statements}),
        }
        keys = {key for section in sections().values() for key in section.model_fields}
        words = {word for statement in reached.statements for word in keys & statement.words}
        return Version(_hash([*sorted(parts), *others]), tuple(sorted(words)))

    def _edited_since_import(self, modules: Iterable[str]) -> Iterator[str]:
        """This process may be running what such a module held before. Its results must not pass for the new code's."""
        for module in modules:
            if STARTED < (modified := self.code.modified[module]) <= time.time():
                yield f"{module} was edited at {modified}"


@cache
def versions() -> Versions:
    """The versions of the code that this process runs."""
    return Versions()


def remember_in(home: Home) -> None:
    """Works out all versions now, or takes them from the home if this very code has done so. That saves a second."""
    known, path = versions().known, home.store / "code_versions.json"
    stamp = installation.stamp()
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(path.read_bytes())[stamp]
        if is_as_installed():
            known |= {name: Version(digest, tuple(words)) for name, (digest, words) in stored.items()}
            return
    for node in nodes():
        versions().of_node(node)
    for source in sources().values():
        versions().of_source(source)
    versions().of_publishing()
    if is_as_installed():
        with suppress(OSError):
            write_atomically(path, json.dumps({stamp: known}).encode())


def is_as_installed() -> bool:
    """Whether `installation.stamp` speaks for all the code that this process runs."""
    return installation.is_unedited() and all(map(installation.covers, versions().code.modified))


def _declared(node: Node) -> Iterator[str]:
    """What a declaration says, without its descriptions."""
    yield f"{node.name} {node.sql}"
    for name, item in node.inputs.items():
        if isinstance(item, Files):
            yield f"{name} {[source.name for source in item.sources]} {item.required}"
        else:
            yield f"{name} {item.table.name} {item.last if isinstance(item, History) else item.required}"
    if isinstance(node, Table):
        yield f"{len(node.key)} {node.schema}"
    elif isinstance(node, Check):
        yield node.severity


def _functions_in(value: object, seen: set[int]) -> Iterator[Dotted]:
    """Where a function is written, and those that it wraps or holds in its closure."""
    if id(value) in seen or isinstance(value, Node | Source | type):
        return
    seen.add(id(value))
    held: Iterable[object] = ()
    if isinstance(value, FunctionType):
        module, name = value.__globals__["__name__"], value.__code__.co_qualname.partition(".")[0]
        yield _dotted(module if name == "<lambda>" else f"{module}.{name}")
        held = [*_closure(value), *(value.__defaults__ or ()), getattr(value, "__wrapped__", None)]
    elif isinstance(value, partial):
        held = [value.func, *value.args, *value.keywords.values()]
    elif dataclasses.is_dataclass(value):
        held = [getattr(value, item.name) for item in dataclasses.fields(value)]
    elif isinstance(value, Mapping | tuple | list):
        held = value.values() if isinstance(value, Mapping) else value
    elif callable(value):
        held = [getattr(value, "__wrapped__", None), getattr(value, "__func__", None)]
    for item in held:
        yield from _functions_in(item, seen)


def _closure(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # It is empty.
            yield cell.cell_contents


def _dotted(name: str) -> Dotted:
    return tuple(name.split("."))


def _hash(parts: Iterable[object]) -> str:
    return hashlib.sha256("\x1f".join(map(str, parts)).encode()).hexdigest()[:16]
