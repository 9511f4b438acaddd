"""Questions that both the commands and Python's `excess` ask of the published database."""

from datetime import date
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_ARGUMENTS = ("place", "since", "until", "every", "against", "completed_by", "release", "panel")


def is_simulated(connection: "DuckDBPyConnection") -> bool:
    """Whether the database holds the simulated sample."""
    return bool(connection.sql("FROM releases WHERE simulated LIMIT 1").fetchall())


def excess_query(*values: date | str | None) -> str:
    """A call of the macro `excess`, given every argument in order."""
    named = (f"{name} := {_literal(value)}" for name, value in zip(_ARGUMENTS, values, strict=True))
    return f"FROM excess({', '.join(named)})"


def _literal(value: date | str | None) -> str:
    return "NULL" if value is None else "'" + str(value).replace("'", "''") + "'"
