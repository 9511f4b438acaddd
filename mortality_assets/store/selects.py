"""The SQL that gives a table's rows, with `release_date`: for every release, or for the one that `day` names.

`day` is any SQL expression. Giving it is far quicker than filtering every release's rows, for a view above all.
"""

from mortality_assets.graph import Table
from mortality_assets.graph.nodes import NOT_READ, SameRelease
from mortality_assets.store.versions import rows_table, value_of


def stored_rows(table: Table, day: str | None = None) -> str:
    """The rows that the store holds."""
    return (
        f"SELECT e.release_date, {_columns(table, 'e.version')} "
        f"FROM {rows_table(table.name)} r JOIN ({_entries(table, day)}) e "
        "ON r._result = e.result AND e.version BETWEEN r._first AND r._last"
    )


def view_rows(view: Table, day: str | None = None) -> str:
    """What a view's query gives, whether or not the ledger has the view yet."""
    tables = {
        name: item.table
        for name, item in view.inputs.items()
        if isinstance(item, SameRelease) and not name.startswith(NOT_READ)
    }
    # For one release, each input is picked out before any join, whatever order the optimiser would choose.
    kept = "MATERIALIZED" if day else "NOT MATERIALIZED"
    inputs = ", ".join(f'"{name}" AS {kept} ({rows(table, day)})' for name, table in tables.items())
    return f"SELECT r.release_date, {_columns(view)} FROM (WITH {inputs} FROM ({view.sql})) r"


def rows(table: Table, day: str | None = None) -> str:
    """The rows of a table or a view, for the releases that the ledger has."""
    if table.is_stored:
        return stored_rows(table, day)
    built = f"SELECT release_date FROM ({_entries(table, day)}) WHERE result IS NULL AND row_count > 0"
    return f"FROM ({view_rows(table, day)}) WHERE release_date IN ({built})"


def _entries(table: Table, day: str | None) -> str:
    return f"FROM store.entries WHERE asset = '{table.name}'" + (f" AND release_date = {day}" if day else "")


def _columns(table: Table, version: str = "0") -> str:
    """The casts cost nothing. They put the types in the text, so that a new type makes a new view."""
    return ", ".join(f'{value_of(column, version)}::{column.sql_type} AS "{column.name}"' for column in table.columns)
