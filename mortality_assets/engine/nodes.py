"""The whole graph, found by importing `assets/`."""

from functools import cache
from graphlib import TopologicalSorter

from mortality_assets.discovery import instances
from mortality_assets.graph.inputs import Files
from mortality_assets.graph.nodes import Check, Node, Table


def parents(node: Node) -> list[Table]:
    """The tables that a node reads."""
    return list(dict.fromkeys(item.table for item in node.inputs.values() if not isinstance(item, Files)))


@cache
def tables() -> dict[str, Table]:
    """Every table by name, each after those that it reads."""
    found = instances("mortality_assets.assets", Table)
    ordered = list(TopologicalSorter({table: parents(table) for table in found}).static_order())
    by_name = {table.name: table for table in ordered}
    if len(by_name) != len(ordered):
        raise TypeError(f"two tables share a name: {[t.name for t in ordered if by_name[t.name] is not t]}")
    return by_name


@cache
def checks(table: Table) -> list[Check]:
    """A table's checks."""
    return [check for check in instances("mortality_assets.assets", Check) if check.table is table]


@cache
def nodes() -> list[Node]:
    """Every table and then every check."""
    return [*tables().values(), *(check for table in tables().values() for check in checks(table))]
