"""Views and macros are written only when they have changed, so every kind of change must be noticed."""

from dataclasses import replace

import pytest

from mortality_assets.assets.weekly import weekly_deaths
from mortality_assets.engine import build, session
from mortality_assets.engine.nodes import nodes, tables
from mortality_assets.store import catalog
from mortality_assets.store.database import open_work
from mortality_assets.store.query import query


@pytest.fixture
def connection(small_home):
    with open_work(small_home) as opened:
        yield opened


def write(connection, *changed):
    catalog.write_catalog(connection, list((tables() | {table.name: table for table in changed}).values()), [])


def test_an_unchanged_catalog_is_left_alone(connection):
    connection.execute("COMMENT ON VIEW weekly_deaths IS 'a mark'")
    write(connection)
    assert connection.sql("FROM duckdb_views() WHERE comment = 'a mark'").fetchall()


def test_a_database_that_does_not_record_its_catalog_gets_it_anew(connection):
    connection.execute("DROP TABLE store.catalog; DROP VIEW latest.weekly_deaths")
    write(connection)
    assert connection.sql("FROM latest.weekly_deaths").fetchall()


@pytest.mark.parametrize(
    ("change", "shown"),
    [({"comment": "New words."}, "comment = 'New words.'"), ({"sql_type": "DOUBLE"}, "data_type = 'DOUBLE'")],
)
def test_a_changed_column_reaches_both_views(connection, change, shown):
    values = tuple(replace(column, **change) if column.name == "deaths" else column for column in weekly_deaths.values)
    write(connection, replace(weekly_deaths, values=values))
    where = f"table_name = 'weekly_deaths' AND column_name = 'deaths' AND {shown}"
    assert sorted(connection.sql(f"SELECT schema_name FROM duckdb_columns() WHERE {where}").fetchall()) == [
        ("latest",),
        ("main",),
    ]


def test_a_table_that_is_no_longer_declared_leaves_sql_and_can_come_back(small_home, monkeypatch):
    name = "life_expectancy_decomposition"
    rows = query(small_home, f"FROM {name} ORDER BY ALL")
    with monkeypatch.context() as patch:
        patch.setattr(session, "tables", lambda: {key: table for key, table in tables().items() if key != name})
        patch.setattr(session, "nodes", lambda: [node for node in nodes() if node.name != name])
        build(small_home)
        assert query(small_home, "FROM duckdb_views() WHERE view_name = ?", [name]).is_empty()
    assert build(small_home) == []
    assert rows.height and query(small_home, f"FROM {name} ORDER BY ALL").equals(rows)


def test_a_changed_macro_is_written(connection, monkeypatch):
    scripts = [*catalog.macro_scripts(), "CREATE OR REPLACE MACRO age_start(label) AS -1"]
    monkeypatch.setattr(catalog, "macro_scripts", lambda: scripts)
    write(connection)
    assert connection.sql("SELECT age_start('85+')").fetchall() == [(-1,)]
