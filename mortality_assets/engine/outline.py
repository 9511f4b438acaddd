"""A module's top-level statements: a hash of each that ignores comments, docstrings and layout, and what each names."""

import ast
import hashlib
from collections import defaultdict
from dataclasses import dataclass, field
from enum import Enum, auto
from importlib.util import resolve_name

Dotted = tuple[str, ...]
"""A name and the attributes that follow it, such as ("np", "linalg", "solve")."""

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)


@dataclass(eq=False)
class Statement:
    """A function, a class, an assignment or anything else at the top level."""

    module: str
    digest: str = ""
    names: set[Dotted] = field(default_factory=set)
    imports: dict[str, list[Dotted]] = field(default_factory=lambda: defaultdict(list))
    """What the imports inside it bind."""
    words: set[str] = field(default_factory=set)
    """Its attributes and strings, but for those of validators, which run before any table does."""
    methods_called: set[str] = field(default_factory=set)


@dataclass
class Outline:
    """The statements of a module, by the names that they define."""

    defined: dict[str, list[Statement]] = field(default_factory=lambda: defaultdict(list))
    imports: dict[str, list[Dotted]] = field(default_factory=lambda: defaultdict(list))
    """A name may be bound twice, in the branches of an `if` or a `try`. The name `*` has the modules imported whole."""
    loose: list[Statement] = field(default_factory=list)
    """Statements that are no plain definition. They may change anything in the module."""


def outline(source: bytes, module: str, package: str) -> Outline:
    """`package` is the one that relative imports start from."""
    found = Outline()
    decorated = []
    for node in ast.parse(source).body:
        if _is_docstring(node):
            continue
        if isinstance(node, ast.Import | ast.ImportFrom):
            _note_import(node, package, found.imports)
            continue
        statement = _Reader(node, module, package).statement
        for name in (defined := _defined_names(node)):
            found.defined[name].append(statement)
        if not defined:
            found.loose.append(statement)
            for name, targets in statement.imports.items():
                found.imports[name] += targets
        decorated += [(_dotted(item), statement) for item in getattr(node, "decorator_list", ())]
    for decorator, statement in decorated:  # The module's own decorator may register what it decorates.
        if decorator and decorator[0] in found.defined:
            found.defined[decorator[0]].append(statement)
    return found


def _is_docstring(node: object) -> bool:
    """A constant that stands alone does nothing, wherever it is."""
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _defined_names(node: ast.stmt) -> list[str]:
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return [node.name]
    if not isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign):
        return []
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    parts = [part for target in targets for part in ast.walk(target)]
    if any(isinstance(part, ast.Subscript | ast.Attribute) for part in parts):
        return []
    return [part.id for part in parts if isinstance(part, ast.Name)]


def _note_import(node: ast.Import | ast.ImportFrom, package: str, imports: dict[str, list[Dotted]]) -> None:
    for alias in node.names:
        if isinstance(node, ast.Import):
            path = tuple(alias.name.split("."))
            imports[alias.asname or path[0]].append(path if alias.asname else path[:1])
        else:
            origin = tuple(resolve_name("." * node.level + (node.module or ""), package).split("."))
            imports[alias.asname or alias.name].append(origin if alias.name == "*" else (*origin, alias.name))


class _Reader:
    """Walks a statement once, for its hash and for what it names."""

    def __init__(self, node: ast.stmt, module: str, package: str) -> None:
        self._package = package
        self._text: list[str] = []
        self._idle: set[ast.expr] = set()
        """The types of a dataclass's fields, which run no code."""
        self.statement = Statement(module)
        self._read(node, frozenset(), _Notes.ALL)
        self.statement.digest = hashlib.sha256(" ".join(self._text).encode()).hexdigest()[:16]

    def _read(self, node: object, parameters: frozenset[str], notes: "_Notes") -> None:
        """`parameters` hide the module's names."""
        if isinstance(node, list):
            for item in node:
                if not _is_docstring(item):
                    self._read(item, parameters, notes)
            self._text.append("]")
        elif not isinstance(node, ast.AST):
            self._text.append(repr(node))
        elif isinstance(node, ast.Name | ast.Attribute) and (name := _dotted(node, through_calls=False)):
            self._text.append(".".join(name))
            if notes is _Notes.ALL:
                self.statement.words.update(name[1:])
            if notes is not _Notes.NONE and name[0] not in parameters:
                self.statement.names.add(name)
        else:
            self._text.append(type(node).__name__)
            self._read_parts(node, parameters, self._note(node, notes))

    def _note(self, node: ast.AST, notes: "_Notes") -> "_Notes":
        """Notes what the node itself names, and says what to note of its parts."""
        if isinstance(node, ast.Constant):
            if isinstance(node.value, str) and notes is _Notes.ALL:
                self.statement.words.add(node.value)
        elif isinstance(node, ast.Attribute) and notes is _Notes.ALL:
            self.statement.words.add(node.attr)
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            self.statement.methods_called.add(node.func.attr)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            _note_import(node, self._package, self.statement.imports)
        elif isinstance(node, ast.FunctionDef) and _is_decorated(node, "validator"):
            return _Notes.NAMES
        elif isinstance(node, ast.ClassDef) and _is_decorated(node, "dataclass"):
            self._idle.update(item.annotation for item in node.body if isinstance(item, ast.AnnAssign))
        return notes

    def _read_parts(self, node: ast.AST, parameters: frozenset[str], notes: "_Notes") -> None:
        for name in node._fields:
            part, scope = getattr(node, name, None), parameters
            if name == "body" and isinstance(node, _FUNCTIONS):
                scope = parameters | {item.arg for item in ast.iter_child_nodes(node.args) if isinstance(item, ast.arg)}
            if name not in ("ctx", "kind"):
                self._read(part, scope, _Notes.NONE if name == "annotation" and part in self._idle else notes)


class _Notes(Enum):
    """How much of a node goes into its statement's `names` and `words`."""

    ALL = auto()
    NAMES = auto()
    NONE = auto()


def _is_decorated(node: ast.FunctionDef | ast.ClassDef, word: str) -> bool:
    return any(word in "".join(_dotted(item)) for item in node.decorator_list)


def _dotted(node: ast.AST, *, through_calls: bool = True) -> Dotted:
    if isinstance(node, ast.Call) and through_calls:
        return _dotted(node.func)
    if isinstance(node, ast.Attribute):
        start = _dotted(node.value, through_calls=through_calls)
        return (*start, node.attr) if start else ()
    return (node.id,) if isinstance(node, ast.Name) else ()
