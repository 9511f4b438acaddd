"""The reference of tables and macros, read from the catalog of an empty database."""

import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import polars as pl

from mortality_assets.engine.fingerprints import State
from mortality_assets.engine.listings import listings
from mortality_assets.engine.nodes import checks, parents, tables
from mortality_assets.engine.shelf import Shelf
from mortality_assets.graph import Column, Table
from mortality_assets.graph.columns import RELEASE_DATE
from mortality_assets.home import Home
from mortality_assets.store.catalog import Listing, macro_scripts, write_catalog
from mortality_assets.store.migrations import migrate
from mortality_assets.store.results import Results

_INTRODUCTION = f"""# Tables and macros

Generated from the schema. To bring it up to date: `mortality tables > docs/tables.md`.

Open `$MORTALITY_HOME/mortality.duckdb` read-only, or use `mortality sql`. The [cookbook](cookbook.md) has examples.

- Every table starts with `release_date` ({RELEASE_DATE.sql_type}), which is not repeated below. {RELEASE_DATE.comment}
  Filter on one release before you sum.
- Every table but those under [Bookkeeping](#bookkeeping) has a view `latest.<table>` with the same columns. It holds
  the newest release in which that table has rows, so two such views may hold different releases.
- The pipeline has the same tables for each panel, such as `us_counts` and `states_counts`. `panel_counts` holds them
  all, and has no view in `latest`.
- A table's key is in **bold**, and is unique within a release. There are no total rows. Null is never zero."""
_PIPELINE = "the_pipeline"
_SIGNATURE = re.compile(r"CREATE OR REPLACE MACRO (\w+)\((.*?)\)\s+AS\b", re.DOTALL)
_VIEW = re.compile(r"CREATE OR REPLACE VIEW (\w+) AS")
_CATALOG = "SELECT function_name, function_type, comment FROM duckdb_functions() WHERE NOT internal"


def reference() -> str:
    """The whole page, as Markdown."""
    with TemporaryDirectory() as folder, duckdb.connect() as connection:
        home = Home(Path(folder))
        home.prepare()
        bookkeeping = listings(State(Shelf(home), home.settings(), {}), {})
        migrate(connection, home.database)
        Results(connection).declare(tables().values())
        write_catalog(connection, list(tables().values()), bookkeeping)
        own_views = [_view(connection, name) for script in macro_scripts() for name in _VIEW.findall(script)]
        macros = {name: (kind, comment) for name, kind, comment in connection.sql(_CATALOG).fetchall()}

    shown = {table.name: table for table in map(_for_all_panels, tables().values())}
    groups: dict[str, list[Table] | list[Listing]] = {
        group.replace("_", " ").capitalize(): sorted(
            (table for table in shown.values() if table.group == group), key=lambda table: table.name
        )
        for group in sorted({table.group for table in shown.values()}, key=lambda group: (group != _PIPELINE, group))
    }
    groups = {"Every panel together": own_views, **groups}
    groups["Bookkeeping"] = bookkeeping
    index = [(title, ", ".join(_link(item.name) for item in items)) for title, items in groups.items()]
    parts = [_INTRODUCTION, _grid(("Group", "Tables"), [*index, ("Macros", "[All macros](#macros)")])]
    for title, items in groups.items():
        parts += [f"## {title}", *map(_describe, items)]
    return "\n\n".join([*parts, *_macros(macros)]) + "\n"


def _view(connection: duckdb.DuckDBPyConnection, name: str) -> Listing:
    """A view that a macro script makes."""
    about = connection.sql("SELECT comment FROM duckdb_views() WHERE view_name = ?", params=[name]).fetchall()[0][0]
    sql = "SELECT data_type, column_name, comment FROM duckdb_columns() WHERE table_name = ?"
    return Listing(name, about, [Column(pl.Null, *row) for row in connection.sql(sql, params=[name]).fetchall()], [])


def _for_all_panels(table: Table) -> Table:
    """The pipeline's tables are described once, under the name of the view that holds every panel's."""
    return replace(table, name=f"panel_{table.stage}", group=_PIPELINE) if table.stage else table


def _describe(item: Table | Listing) -> str:
    key = item.key if isinstance(item, Table) else ()
    columns = [_column(column, column in key) for column in item.columns if column.name != RELEASE_DATE.name]
    parts = [f"### {item.name}", item.description, _grid(("Column", "Type", "Meaning"), columns)]
    if isinstance(item, Table):
        if upstream := list(dict.fromkeys(_for_all_panels(parent).name for parent in parents(item))):
            parts.append(f"Reads {', '.join(map(_link, upstream))}.")
        same = [table for table in tables().values() if _for_all_panels(table).name == item.name]
        named = {check.function.__name__: check for table in same for check in checks(table)}
        if found := [named[name] for name in sorted(named)]:
            parts.append("\n".join(f"- Check `{c.function.__name__}`: {_line(c.description)}" for c in found))
    return "\n\n".join(parts)


def _column(column: Column, in_key: bool) -> tuple[str, ...]:
    return f"**`{column.name}`**" if in_key else f"`{column.name}`", column.sql_type, column.comment


def _macros(catalog: dict[str, tuple[str, str | None]]) -> list[str]:
    """DuckDB's catalog lacks the parameters' defaults, so the signatures come from the scripts."""
    calls = {name: _line(given) for script in macro_scripts() for name, given in _SIGNATURE.findall(script)}
    parts = ["## Macros", "Give parameters in order, or by name: `FROM ae_by_baseline(ages := [0, 65])`."]
    for kind, title in (("table_macro", "Gives a table"), ("macro", "Gives a value")):
        names = [name for name in calls if catalog[name][0] == kind]
        parts.append(_grid((title, "Meaning"), [(f"`{n}({calls[n]})`", catalog[n][1] or "") for n in names]))
    return parts


def _link(name: str) -> str:
    return f"[{name}](#{name})"


def _line(words: str) -> str:
    return " ".join(words.split())


def _grid(header: tuple[str, ...], rows: list[tuple[str, ...]] | list[tuple[str, str]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "\n".join("| " + " | ".join(_line(cell).replace("|", "\\|") for cell in line) + " |" for line in lines)
