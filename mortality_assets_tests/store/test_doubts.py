"""Which queries rest on a failed check, in a made-up database of two panels and two releases."""

from datetime import date

import duckdb
import pytest

from mortality_assets.store.doubts import Doubts

DATABASE = """
    CREATE TABLE ledger AS FROM (VALUES ('a_counts'), ('b_counts'), ('population')) t(asset);
    CREATE TABLE a_counts AS FROM (VALUES (DATE '2021-01-06', 5), (DATE '2021-01-13', 6)) t(release_date, deaths);
    CREATE TABLE b_counts AS SELECT *, 100 AS population FROM a_counts;
    CREATE TABLE population AS FROM a_counts;
    CREATE VIEW every_count AS
        SELECT *, 'a' AS panel FROM a_counts UNION ALL BY NAME SELECT *, 'b' AS panel FROM b_counts;
    CREATE VIEW by_place AS FROM a_counts, (VALUES ('Paris, Texas'), ('Rome')) t(place);
    CREATE SCHEMA latest;
    CREATE VIEW latest.a_counts AS FROM main.a_counts WHERE release_date = '2021-01-13';
    CREATE MACRO total(wanted, release := '2021-01-06') AS TABLE
        FROM every_count WHERE panel = wanted AND release_date = release::DATE;
    CREATE MACRO one_number() AS (SELECT sum(deaths) FROM a_counts);
    CREATE TABLE results_in_doubt AS FROM (VALUES
        (DATE '2021-01-06', 'a_counts', 'a', 'Paris', 'a_counts', 'plausible', DATE '2021-01-06', 'too many', 2),
        (DATE '2021-01-06', 'population', NULL, NULL, 'population', 'smooth', DATE '2021-01-06', 'too few', 1)
    ) t(release_date, asset, panel, place, checked_asset, check_name, failed_in, first_problem, problems);
"""


@pytest.fixture(scope="module")
def connection():
    with duckdb.connect() as made:
        yield made.execute(DATABASE)


@pytest.mark.parametrize(
    "query",
    [
        "FROM a_counts",
        'select sum(deaths) from main."A_COUNTS"',
        "FROM every_count WHERE deaths > 1000",
        "SELECT deaths FROM total('a')",
        "SELECT one_number()",
        "FROM by_place WHERE place <> 'Rome'",
        "FROM total('b') b JOIN a_counts a USING (release_date)",
        "FROM b_counts b WHERE deaths = (SELECT max(deaths) FROM a_counts a WHERE a.release_date = b.release_date)",
        "WITH c AS (FROM total('a')) SELECT count(*) FROM c",
        "FROM total('b') UNION ALL FROM total('a')",
        "SELECT 1; FROM a_counts",
        "PIVOT a_counts ON release_date USING sum(deaths)",
        "SUMMARIZE a_counts",
        "CREATE TEMP TABLE mine AS FROM a_counts; FROM mine",
        "FROM query_table('a_counts')",
        "FROM query('FROM a_counts')",
    ],
)
def test_a_query_that_reads_the_damaged_release_is_told(connection, query):
    assert [failure.check for failure in Doubts(connection).behind(query)] == ["plausible"]


@pytest.mark.parametrize(
    "query",
    [
        "SELECT population FROM b_counts",
        "SELECT 'a_counts' -- a_counts",
        "SELECT deaths FROM total('b')",
        "SELECT sum(deaths) FROM total('a', release := '2021-01-13')",
        "SELECT sum(deaths) FROM every_count WHERE panel = 'b' GROUP BY release_date",
        "FROM latest.a_counts",
        "SELECT deaths FROM by_place WHERE place = 'Rome'",
        "FROM a_counts a JOIN b_counts b USING (release_date) WHERE b.release_date > '2021-01-06'",
        "FROM results_in_doubt",
    ],
)
def test_another_panel_place_or_release_is_not_tainted(connection, query):
    assert Doubts(connection).behind(query) == []


def test_parameters_choose_the_release(connection):
    doubts, query = Doubts(connection), "SELECT $label FROM total('a', release := $day)"
    assert not doubts.behind(query, {"label": "x", "day": date(2021, 1, 13)})
    (failure,) = doubts.behind(query, {"label": "x", "day": date(2021, 1, 6)})
    assert (
        str(failure) == "The check a_counts:plausible failed in release 2021-01-06 (the first of 2 problems): too many"
    )


def test_a_database_of_an_earlier_version_has_no_doubts():
    with duckdb.connect() as empty:
        assert Doubts(empty).behind("SELECT 1") == []
