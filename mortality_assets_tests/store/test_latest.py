import duckdb

from mortality_assets.engine.nodes import tables
from mortality_assets.store.query import connect, query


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
