"""Declares a table or a check once, for every panel."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, wraps
from typing import Any, Literal, TypeVar

import polars as pl

from mortality_assets.discovery import Family, instances
from mortality_assets.errors import MissingInput
from mortality_assets.graph import Check, Column, Noted, Table, check, day, integer, optional, table, text
from mortality_assets.graph.nodes import Input, Node
from mortality_assets.panels.base import Panel

N = TypeVar("N", bound=Node)
Inputs = Mapping[str, Table | Input | pl.DataFrame]
"""A frame is passed as it is. It stands for a table that the panel does not have."""

PANEL = text("panel", "The panel, or the name of a dataset of your own.")
PLACE = text("place", "A place's id, or your own label. A parent's count includes its children's.")
CELL = [
    PLACE,
    text("sex", "female, male, or all where the sexes are not told apart."),
    text("age_group", "Age at death in years, such as <1, 5-14 or 85+, or all. A place's groups do not overlap."),
]
PERIOD_END = day("period_end", "The last day of the week or month of death.")
DAYS = integer("days", "The days in the period.")


@cache
def panels() -> dict[str, Panel]:
    """Every panel, by name."""
    return {panel.name: panel for panel in instances("mortality_assets.panels", Panel)}


def for_each_panel(make: Callable[[Panel], N | None]) -> Family[N]:
    """What `make` declares for each panel, by the panel's name. It returns None for a panel that needs none."""
    return Family({name: node for name, panel in panels().items() if (node := make(panel))})


def if_any(tables: Family[Table], panel: Panel, schema: pl.Schema) -> Input | pl.DataFrame:
    """An input that is an empty frame where the panel has no such table, or where it is absent."""
    return optional(tables[panel.name]) if panel.name in tables else schema.to_frame()


def stage(
    panel: Panel, *, inputs: Inputs, key: Sequence[Column], values: Sequence[Column] = (), name: str | None = None
) -> Callable[[Callable[..., pl.DataFrame | Noted]], Table]:
    """Like `table`. It is called `<panel>_<function>`, and has a column `panel` that the function never sees."""

    def declare(function: Callable[..., pl.DataFrame | Noted]) -> Table:
        schema = pl.Schema({column.name: column.dtype for column in (PANEL, *key, *values)})

        @_with_inputs(function, inputs)
        def run(**arguments: Any) -> Noted:
            frames, notes = [], []
            for dataset, value in _each_dataset(panel, function, arguments):
                said = [str(value)] if isinstance(value, MissingInput) else getattr(value, "notes", [])
                notes += [f"{dataset}: {note}" if panel.named else note for note in said]
                if not isinstance(value, MissingInput) and (frame := getattr(value, "frame", value)).height:
                    frames.append(frame.with_columns(panel=pl.lit(dataset)).select(schema.names()).cast(schema))
            return Noted(pl.concat(frames) if frames else schema.to_frame(), notes)

        made = table(group=f"panel_{panel.name}", inputs=_tables(inputs), key=[PANEL, *key], values=values)(run)
        kind = name or made.name
        return replace(made, name=f"{panel.name}_{kind}", stage=kind, modules=(__name__, panel.read.__module__))

    return declare


def stage_check(
    panel: Panel, on: Table, *, inputs: Inputs, severity: Literal["warning", "error"] = "warning"
) -> Callable[[Callable[..., Sequence[str]]], Check]:
    """Like `check`. The function sees no column `panel`, and one dataset at a time."""

    def declare(function: Callable[..., Sequence[str]]) -> Check:
        @_with_inputs(function, inputs)
        def run(**arguments: Any) -> list[str]:
            return [
                f"{dataset}: {problem}" if panel.named else problem
                for dataset, problems in _each_dataset(panel, function, arguments)
                if not isinstance(problems, MissingInput)
                for problem in problems
            ]

        made = check(on, inputs=_tables(inputs), severity=severity)(run)
        return replace(made, modules=(__name__, panel.read.__module__))

    return declare


def _tables(inputs: Inputs) -> dict[str, Table | Input]:
    return {name: item for name, item in inputs.items() if not isinstance(item, pl.DataFrame)}


def _with_inputs(function: Callable[..., Any], inputs: Inputs) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Makes a wrapper look like `function` to the graph, without the parameters whose frames are fixed."""
    fixed = {name: item for name, item in inputs.items() if isinstance(item, pl.DataFrame)}
    signature = inspect.signature(function)
    left = signature.replace(parameters=[item for name, item in signature.parameters.items() if name not in fixed])

    def disguise(run: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def wrapper(*given: Any, **named: Any) -> Any:
            return run(**left.bind(*given, **named).arguments, **fixed)

        vars(wrapper)["__signature__"] = left
        return wrapper

    return disguise


def _each_dataset(panel: Panel, function: Callable[..., Any], arguments: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each dataset's name, and the function's result or `MissingInput`. That is raised if no dataset has a result."""
    names = sorted({name for value in arguments.values() for name in _datasets(value)}) if panel.named else []
    results = {}
    for name in names or [panel.name]:
        try:
            results[name] = function(**{key: _part(value, name if names else None) for key, value in arguments.items()})
        except MissingInput as reason:
            results[name] = reason
    if all(isinstance(result, MissingInput) for result in results.values()):
        raise next(iter(results.values()))
    yield from results.items()


def _datasets(value: object) -> list[str]:
    if isinstance(value, pl.DataFrame):
        return value["panel"].unique().to_list() if "panel" in value.columns else []
    return [snapshot.part for snapshot in value] if isinstance(value, list) else []


def _part(value: object, dataset: str | None) -> object:
    if isinstance(value, pl.DataFrame) and "panel" in value.columns:
        return (value.filter(panel=dataset) if dataset else value).drop("panel")
    if isinstance(value, list) and dataset:
        return [snapshot for snapshot in value if snapshot.part == dataset]
    return value
