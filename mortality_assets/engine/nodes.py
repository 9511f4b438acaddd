"""The whole graph, found by importing `assets/`."""

from functools import cache
from graphlib import TopologicalSorter

from mortality_assets.discovery import instances
from mortality_assets.graph.inputs import Files
from mortality_assets.graph.nodes import Check, Node, Table
from mortality_assets.sources.base import Source


def parents(node: Node) -> list[Table]:
    """The tables that a node reads."""
    return list(dict.fromkeys(item.table for item in node.inputs.values() if not isinstance(item, Files)))


def sources_of(node: Node) -> list[Source]:
    """The sources whose files a node reads."""
    wanted = [item for item in node.inputs.values() if isinstance(item, Files)]
    return list(dict.fromkeys(source for item in wanted for source in item.sources))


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
    return [check for check in _all_checks() if check.table is table]


@cache
def _all_checks() -> list[Check]:
    return instances("mortality_assets.assets", Check)


@cache
def nodes() -> list[Node]:
    """Every table and then every check."""
    return [*tables().values(), *(check for table in tables().values() for check in checks(table))]


@cache
def last_readers() -> dict[Table, Table]:
    """For each table, the last that reads it or has a check that does, or else the table itself."""
    return {
        read: table
        for table in tables().values()
        for node in (table, *checks(table))
        for read in (table, *parents(node))
    }
