"""Whatever order results come in, each release reads back its own rows, and an unchanged row is stored once."""

from datetime import date, datetime, timedelta

import duckdb
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from mortality_assets.engine.fingerprints import content_hash
from mortality_assets.graph import integer, number, table
from mortality_assets.graph.columns import LAG, ageing
from mortality_assets.store import compaction, selects
from mortality_assets.store.ledger import Entry
from mortality_assets.store.migrations import migrate
from mortality_assets.store.results import Results

FIRST = date(2021, 1, 6)


@table(group="inputs", inputs={}, key=[integer("week", "A week.")], values=[number("deaths", "Its deaths.")])
def weeks() -> pl.DataFrame:
    """Simulated weeks."""


def frame(values):
    return pl.DataFrame({"week": range(len(values)), "deaths": values}, schema=weeks.schema)


def opened(connection):
    results = Results(connection)
    results.declare([weeks])
    return results


def store(results, release, rows):
    hashed = content_hash(rows)
    result, version = results.add_rows(weeks, hashed, rows)
    results.add_entry(Entry("weeks", release, hashed, hashed, result, rows.height, None, (), datetime.now(), version))


def stored_rows(connection):
    return connection.sql("SELECT count(*) FROM store.weeks_rows").fetchall()[0][0]


@pytest.fixture
def connection(tmp_path):
    with duckdb.connect() as connection:
        migrate(connection, tmp_path)
        yield connection


@pytest.mark.parametrize("in_one_build", [True, False])
def test_a_release_adds_only_its_new_and_revised_rows(connection, in_one_build):
    results = opened(connection)
    for n in range(10):
        store(results, FIRST + timedelta(weeks=n), frame([100.0] * (50 + n) + [40.0]))
        if not in_one_build:
            results.commit()
            results = opened(connection)
    results.commit()
    assert stored_rows(connection) == 51 + 9 * 2


@pytest.mark.parametrize("seed", range(5))
def test_every_release_keeps_its_rows_through_replacements_pruning_and_restarts(connection, seed):
    rng, results, wanted, values = np.random.default_rng(seed), opened(connection), {}, [1.0] * 20
    for _ in range(60):
        values = [*values]
        for at in rng.integers(0, 20, rng.choice([0, 1, 3, 60])):
            values[at] = [None, 1.0, 2.0, float(rng.random())][rng.integers(4)]
        release = FIRST + timedelta(weeks=int(rng.integers(5)))
        wanted[release] = frame(values[: rng.integers(17, 21)])
        store(results, release, wanted[release])
        if rng.random() < 0.5:
            results.prune() if rng.random() < 0.5 else results.commit()
            results = opened(connection) if rng.random() < 0.5 else results
    results.prune()
    for release, rows in wanted.items():
        again = opened(connection)
        assert_frame_equal(again.frame(weeks, again.ledger["weeks", release]), rows)
        in_sql = connection.sql(selects.rows(weeks, f"DATE '{release}'")).pl().drop("release_date").sort("week")
        assert_frame_equal(in_sql, rows)
    assert stored_rows(connection) <= sum(rows.height for rows in wanted.values())


def test_compaction_shrinks_the_file_and_keeps_rows_views_and_comments(tmp_path, monkeypatch):
    path = tmp_path / "it's.duckdb"
    with duckdb.connect(path, config=compaction.CONFIG) as connection:
        connection.execute(
            "CREATE TABLE gone AS SELECT random() FROM range(500000); CHECKPOINT;"
            "CREATE SCHEMA store; CREATE TABLE store.kept AS FROM range(10); CREATE VIEW shown AS FROM store.kept;"
            "COMMENT ON VIEW shown IS 'words'; CHECKPOINT; DROP TABLE gone"
        )
    before = path.stat().st_size
    monkeypatch.setattr(compaction, "_SMALL_BYTES", 0)
    compaction.compact(path)
    assert path.stat().st_size < before / 2
    with duckdb.connect(path) as connection:
        assert connection.sql("SELECT sum(range) FROM shown").fetchall() == [(45,)]
        assert connection.sql("SELECT comment FROM duckdb_views() WHERE NOT internal").fetchall() == [("words",)]


@table(group="inputs", inputs={}, key=[integer("week", "A week.")], values=[ageing(LAG)])
def lags() -> pl.DataFrame:
    """Simulated lags."""


def test_a_row_that_has_only_aged_is_stored_once_and_reads_back_each_releases_lag(connection):
    frames = {
        FIRST + timedelta(weeks=n): pl.DataFrame({"week": range(n), "lag": range(n)[::-1]}, schema=lags.schema)
        for n in (20, 21, 22, 25, 26)
    }
    for release, rows in frames.items():
        results = Results(connection)
        results.declare([lags])
        result, version = results.add_rows(lags, hashed := content_hash(rows), rows)
        results.add_entry(
            Entry("lags", release, hashed, hashed, result, rows.height, None, (), datetime.now(), version)
        )
        results.commit()
    assert connection.sql("SELECT count(*) FROM store.lags_rows").fetchall() == [(22 + 26,)], "the gap starts anew"
    results, in_sql = Results(connection), connection.sql(selects.rows(lags)).pl()
    for release, rows in frames.items():
        assert_frame_equal(results.frame(lags, results.ledger["lags", release]), rows)
        assert_frame_equal(in_sql.filter(release_date=release).drop("release_date").sort("week"), rows)
