"""What a query reads: which assets, through views and macros, and which of their releases, panels and places.

The answer may hold too much, but never too little. Where a query's rows cannot be traced, it reads every release.
"""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import duckdb

Tree = dict[str, Any]
"""A node of DuckDB's parse tree, as `json_serialize_sql` gives it."""

_DEFINITIONS = r"""
    SELECT view_name, regexp_replace(sql, '^CREATE .*?VIEW .*? AS ', '') FROM duckdb_views() WHERE NOT internal
    UNION ALL
    SELECT function_name, if(function_type = 'macro', 'SELECT ', '') || macro_definition
    FROM duckdb_functions() WHERE NOT internal AND macro_definition IS NOT NULL
"""


@dataclass(frozen=True)
class Rows:
    """Some rows of a table. None stands for every release, panel or place."""

    releases: list[object] | None = None
    panels: list[object] | None = None
    places: list[object] | None = None


@dataclass(frozen=True)
class Reading:
    """The assets behind one table, view or macro of a query, and the rows that the query takes from it."""

    assets: list[str]
    rows: Rows


class Lineage:
    """Traces queries on one published database."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        self._assets = {name for (name,) in connection.sql("SELECT DISTINCT asset FROM main.ledger").fetchall()}
        self._definitions: dict[str, list[str]] = {}
        for name, definition in connection.sql(_DEFINITIONS).fetchall():
            self._definitions.setdefault(name.lower(), []).append(definition)
        self._behind: dict[str, set[str]] = {}

    def readings(self, query: str, parameters: Mapping[str, object], wanted: Collection[str]) -> Iterator[Reading]:
        """What a query reads of some assets."""
        tree = self._parse(query)
        untraced = self._names(query)
        for statement in tree["statements"] if tree else ():
            for select in (node for node in _nodes(statement) if node.get("type") == "SELECT_NODE"):
                for source in _sources(select["from_table"]):
                    untraced.discard(name := _name(source.get("function", source)))
                    if assets := sorted(self._assets_behind(name).intersection(wanted)):
                        yield Reading(assets, self._rows_taken(statement["node"], select, source, parameters))
        if assets := sorted({asset for name in untraced for asset in self._assets_behind(name) if asset in wanted}):
            yield Reading(assets, Rows())

    def _assets_behind(self, name: str) -> set[str]:
        if name not in self._behind:
            # Macros read an asset from the store, as `<asset>_at(day)` or `<asset>_rows`.
            found = self._behind[name] = {name, re.sub("_(at|rows)$", "", name)} & self._assets
            for definition in () if found else self._definitions.get(name, ()):
                for other in self._names(definition):
                    found |= self._assets_behind(other)
        return self._behind[name]

    def _names(self, query: str) -> set[str]:
        """The tables and functions that a query names. If it is not a plain SELECT, any of its words may be one."""
        if tree := self._parse(query):
            return {_name(node) for node in _nodes(tree)} - {""}
        return set(re.findall(r"\w+", query.lower()))

    def _parse(self, query: str) -> Tree | None:
        """None unless it is a SELECT whose tree shows all its tables. `query` and `query_table` take theirs as text."""
        tree: Tree = json.loads(self._connection.execute("SELECT json_serialize_sql(?)", [query]).fetchall()[0][0])
        hidden = any(node.get("function_name") in ("query", "query_table") for node in _nodes(tree))
        return None if tree["error"] or hidden else tree

    def _rows_taken(self, root: Tree, select: Tree, source: Tree, parameters: Mapping[str, object]) -> Rows:
        """The rows of a source that its SELECT keeps, or else all of its rows."""
        source["alias"] = source["alias"] or _name(source.get("function", source))  # A macro has no name until then.
        template = self._parse(f'SELECT "{source["alias"]}".* FROM t')
        if template is None:
            return Rows()
        statement = template["statements"][0]
        ctes = {cte["key"]: cte for node in (root, select) for cte in node["cte_map"]["map"]}
        alone = {**statement["node"], "cte_map": {"map": list(ctes.values())}, "from_table": source}
        kept = {**alone, "from_table": select["from_table"], "where_clause": select["where_clause"]}
        for node in (kept, alone):
            with suppress(duckdb.Error):  # A subquery that refers to the query around it cannot run alone.
                probe = json.dumps({**template, "statements": [{**statement, "node": node}]})
                text = self._connection.execute("SELECT json_deserialize_sql(?)", [probe]).fetchall()[0][0]
                if rows := self._rows_of(text, parameters):
                    return rows
        return Rows()

    def _rows_of(self, query: str, parameters: Mapping[str, object]) -> Rows | None:
        """None if the query has no rows."""
        used = {name: value for name, value in parameters.items() if re.search(rf'\$"?{name}\b', query)}
        types = {row[0]: row[1] for row in self._connection.execute(f"DESCRIBE {query}", used).fetchall()}
        dated = [name for name, kind in types.items() if re.fullmatch(r"\w*release\w*", name) and kind == "DATE"]
        releases = f"[{', '.join(dated)}]" if dated else "[]"
        labels = ", ".join(name if name in types else "NULL" for name in ("panel", "place"))
        rows = self._connection.execute(f"SELECT DISTINCT {releases}, {labels} FROM ({query})", used).fetchall()
        if not rows:
            return None
        days, panels, places = zip(*rows, strict=True)
        known = {day for row in days for day in row} - {None}
        return Rows(list(known) or None, *(None if None in found else list(set(found)) for found in (panels, places)))


def _nodes(tree: object) -> Iterator[Tree]:
    if isinstance(tree, dict):
        yield tree
    for child in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from _nodes(child)


def _sources(clause: Tree) -> Iterator[Tree]:
    """The tables, views and table macros of a FROM clause, without those of its subqueries."""
    if clause["type"] == "JOIN":
        yield from _sources(clause["left"])
        yield from _sources(clause["right"])
    elif clause["type"] in ("BASE_TABLE", "TABLE_FUNCTION"):
        yield clause


def _name(node: Tree) -> str:
    return str(node.get("table_name") or node.get("function_name") or "").lower()
