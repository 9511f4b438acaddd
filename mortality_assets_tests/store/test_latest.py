from dataclasses import replace
from datetime import timedelta

import duckdb
import polars as pl

from mortality_assets.engine import build
from mortality_assets.engine.nodes import tables
from mortality_assets.sample.files import write_sample
from mortality_assets.store.query import connect, query
from mortality_assets_tests.support import SMALL, fill


def test_each_view_holds_the_newest_release_in_which_its_table_has_rows(sample_home):
    with connect(sample_home) as connection:
        for name in tables():
            counts = "SELECT release_date, count(*) FROM {} GROUP BY 1 ORDER BY 1"
            every, latest = (connection.sql(counts.format(view)).fetchall() for view in (name, f"latest.{name}"))
            assert latest == every[-1:], name


def test_the_views_are_commented_like_their_tables(sample_home):
    columns = "SELECT table_name, column_name, comment FROM duckdb_columns() WHERE schema_name = ?"
    main, latest = (set(query(sample_home, columns, [schema]).rows()) for schema in ("main", "latest"))
    assert latest == {row for row in main if row[0] in tables()}
    views = query(sample_home, "FROM duckdb_views() WHERE schema_name = 'latest' AND comment LIKE '%newest release%'")
    assert set(views["view_name"]) == set(tables())


def test_the_views_work_in_an_attached_database(sample_home):
    with duckdb.connect() as own:
        own.execute(f"ATTACH '{sample_home.database}' AS m (READ_ONLY)")
        assert own.sql("SELECT count(DISTINCT release_date) FROM m.latest.weekly_deaths").fetchall() == [(1,)]


def test_a_release_that_carries_deaths_forward_adds_nothing_to_the_triangles_whichever_is_built_first(home, tmp_path):
    first, later = SMALL.releases[0], SMALL.releases[0] + timedelta(weeks=1)
    fill(home, write_sample(replace(SMALL, releases=(first,)), tmp_path / "first", only=("weekly", "states")))
    pl.DataFrame({"month": ["2020-01", "2020-02"], "deaths": [5, 6]}).write_csv(tmp_path / "simulated_own.csv")
    fill(home, tmp_path / "simulated_own.csv", as_of=later)
    names = ("reporting_triangle", "state_reporting_triangle")
    for release in (later, first):
        build(home, only=[tables()[name] for name in names], releases=[release])
    for name in names:
        rows = query(home, f"SELECT release_date, count(*) FROM latest.{name} GROUP BY 1").rows()
        counted = query(home, "SELECT release_date, row_count FROM ledger WHERE asset = ? ORDER BY 1", [name]).rows()
        assert counted == [*rows, (later, 0)]
