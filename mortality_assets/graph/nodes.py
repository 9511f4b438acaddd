"""Tables and checks: a function, what it reads and what it gives."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_type_hints

import polars as pl

from mortality_assets.graph.columns import Column
from mortality_assets.graph.inputs import Input, SameRelease
from mortality_assets.settings import Section

Group = Literal[
    "inputs",
    "completion",
    "baselines",
    "excess",
    "population_correction",
    "causes",
    "life_tables",
    "states",
    "backtests",
]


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

    @property
    def description(self) -> str:
        """The function's docstring."""
        return inspect.getdoc(self.function) or ""

    @cached_property
    def sections(self) -> dict[str, type[Section]]:
        """The parameters that take a settings section."""
        hints = get_type_hints(self.function)
        return {name: kind for name, kind in hints.items() if inspect.isclass(kind) and issubclass(kind, Section)}

    @cached_property
    def takes_release(self) -> bool:
        """Whether it has a parameter `release`. Only then does the date enter its fingerprint."""
        return "release" in inspect.signature(self.function).parameters

    def __post_init__(self) -> None:
        parameters = set(inspect.signature(self.function).parameters) - {"release", *self.sections}
        if parameters != set(self.inputs):
            raise TypeError(f"{self.name}: takes {sorted(parameters)}, but its inputs are {sorted(self.inputs)}")
        if not self.description:
            raise TypeError(f"{self.name}: needs a docstring")


@dataclass(frozen=True, eq=False)
class Table(Node):
    """An asset: one table, partitioned by release."""

    group: Group
    key: tuple[Column, ...]
    values: tuple[Column, ...]

    @property
    def columns(self) -> tuple[Column, ...]:
        """The key, then the values."""
        return self.key + self.values

    @cached_property
    def schema(self) -> pl.Schema:
        """The columns' Polars types."""
        return pl.Schema({column.name: column.dtype for column in self.columns})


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


def check(
    on: Table, *, inputs: Mapping[str, Table | Input], severity: Literal["warning", "error"] = "warning"
) -> Callable[[Callable[..., Sequence[str]]], Check]:
    """Declares a check on a table. It may read that table, and anything upstream of it."""
    return lambda function: Check(f"{on.name}:{function.__name__}", function, _inputs(inputs), on, severity)


def _inputs(inputs: Mapping[str, Table | Input]) -> dict[str, Input]:
    return {name: SameRelease(value) if isinstance(value, Table) else value for name, value in inputs.items()}
