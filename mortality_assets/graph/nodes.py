"""Tables and checks: a function, what it reads and what it gives."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, get_type_hints

import polars as pl

from mortality_assets.graph.columns import Column
from mortality_assets.settings import Section
from mortality_assets.sources.base import Source

Group = str
"""A table's group in Dagster's UI and in the reference, such as `inputs` or `causes`."""

NOT_READ = "after "
"""Begins the name of a view's input that its query does not read."""
_LONG = 3000


@dataclass(frozen=True)
class SameRelease:
    """A table's partition for the same release."""

    table: "Table"
    required: bool = True


@dataclass(frozen=True)
class Files:
    """The stored files of some sources that this release sees."""

    sources: tuple[Source, ...]
    required: bool = True


@dataclass(frozen=True)
class History:
    """A table's partitions for this release and the earlier ones."""

    table: "Table"
    last: int | None = None
    through: Files | None = None


Input = SameRelease | History | Files


@dataclass(frozen=True)
class Noted:
    """A result with caveats, which show in the UI, in `mortality status` and in the ledger."""

    frame: pl.DataFrame
    notes: Sequence[str]


@dataclass(frozen=True, eq=False)
class Node:
    """A function that the engine calls once for each distinct set of inputs."""

    name: str
    function: Callable[..., Any]
    inputs: Mapping[str, Input]
    modules: tuple[str, ...] = field(default=(), kw_only=True)
    """Modules whose code the function runs without importing them, such as a panel's declaration."""
    sql: str | None = field(default=None, kw_only=True)
    """A view's query. The engine runs it in place of the function."""

    @property
    def description(self) -> str:
        """The function's docstring."""
        return inspect.getdoc(self.function) or ""

    @cached_property
    def sections(self) -> dict[str, type[Section]]:
        """The parameters that take a settings section."""
        hints = {} if self.sql else get_type_hints(self.function)
        return {name: kind for name, kind in hints.items() if inspect.isclass(kind) and issubclass(kind, Section)}

    @cached_property
    def takes_release(self) -> bool:
        """Whether it has a parameter `release`. Only then does the date enter its fingerprint."""
        return "release" in inspect.signature(self.function).parameters

    def __post_init__(self) -> None:
        parameters = set(inspect.signature(self.function).parameters) - {"release", *self.sections}
        if not self.sql and parameters != set(self.inputs):
            raise TypeError(f"{self.name}: takes {sorted(parameters)}, but its inputs are {sorted(self.inputs)}")
        if not self.description:
            raise TypeError(f"{self.name}: needs a docstring")


@dataclass(frozen=True, eq=False)
class Table(Node):
    """An asset: one table, partitioned by release."""

    group: Group
    key: tuple[Column, ...]
    values: tuple[Column, ...]
    stage: str | None = field(default=None, kw_only=True)
    """Which of the pipeline's tables it is, if it belongs to a panel."""
    is_stored: bool = field(default=True, kw_only=True)
    """False for a view, whose query runs whenever it is read."""

    @property
    def columns(self) -> tuple[Column, ...]:
        """The key, then the values."""
        return self.key + self.values

    @cached_property
    def schema(self) -> pl.Schema:
        """The columns' Polars types."""
        return pl.Schema({column.name: column.dtype for column in self.columns})

    def in_order(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Rows sorted by key. Much text sorts three times faster by the ranks of its few distinct values."""
        key = frame[[column.name for column in self.key]]
        distinct = {}
        if key.height >= _LONG and pl.String in key.dtypes:
            distinct = key.select(pl.col(pl.String).unique().drop_nulls().sort().implode()).row(0, named=True)
        return frame.sort(
            pl.col(name).cast(pl.Enum(distinct[name])).to_physical() if name in distinct else pl.col(name)
            for name in key.columns
        ).rechunk()


@dataclass(frozen=True, eq=False)
class Check(Node):
    """A question asked of each partition of a table. Its function returns one sentence for each problem."""

    table: Table
    severity: Literal["warning", "error"]


def table(
    *, group: Group, inputs: Mapping[str, Table | Input], key: Sequence[Column], values: Sequence[Column] = ()
) -> Callable[[Callable[..., pl.DataFrame | Noted]], Table]:
    """Declares an asset, named after the function. `key` is unique within a release."""
    return lambda function: Table(function.__name__, function, _inputs(inputs), group, tuple(key), tuple(values))


def view(
    *,
    group: Group,
    inputs: Mapping[str, Table | SameRelease],
    sql: str,
    after: Sequence[Table | Input] = (),
    key: Sequence[Column],
    values: Sequence[Column],
    stored: bool = False,
) -> Callable[[Callable[..., pl.DataFrame | Noted]], Table]:
    """Declares an asset that stores no rows, because `sql` gives them from its inputs.

    The query reads each input under its name, joins them on `release_date`, and returns that column too.
    `after` are tables that it does not read, but that are built before it, and whose absence it shares.
    Where several are absent, the first of `after` gives the reason.
    `stored` keeps its rows after all, which pays for a small one whose history is read.
    The function names and describes the view. The engine never calls it: it makes such rows from frames, for notebooks.
    If the query does more with `release_date` than join on it, the function must take `release`.
    """
    every = {f"{NOT_READ}{n}": item for n, item in enumerate(after)} | dict(inputs)
    return lambda function: Table(
        function.__name__, function, _inputs(every), group, tuple(key), tuple(values), sql=sql, is_stored=stored
    )


def check(
    on: Table, *, inputs: Mapping[str, Table | Input], severity: Literal["warning", "error"] = "warning"
) -> Callable[[Callable[..., Sequence[str]]], Check]:
    """Declares a check on a table. It may read that table, and anything upstream of it."""
    return lambda function: Check(f"{on.name}:{function.__name__}", function, _inputs(inputs), on, severity)


def _inputs(inputs: Mapping[str, Table | Input]) -> dict[str, Input]:
    return {name: SameRelease(value) if isinstance(value, Table) else value for name, value in inputs.items()}
