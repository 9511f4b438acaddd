"""How an asset is declared. Nothing here needs Dagster, so planning a build does not load it."""

from mortality_assets.graph.columns import Column, count, day, flag, integer, number, text
from mortality_assets.graph.inputs import files, history, optional
from mortality_assets.graph.nodes import Check, Noted, Table, check, table, view

__all__ = [
    "Check",
    "Column",
    "Noted",
    "Table",
    "check",
    "count",
    "day",
    "files",
    "flag",
    "history",
    "integer",
    "number",
    "optional",
    "table",
    "text",
    "view",
]
