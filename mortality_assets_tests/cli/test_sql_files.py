import polars as pl
import pytest
from polars.testing import assert_frame_equal

from mortality_assets.cli import sql
from mortality_assets.errors import MortalityError
from mortality_assets.store.query import query

TOTALS = "SELECT release_date, cause, sum(deaths) deaths, avg(deaths) mean FROM weekly_deaths GROUP BY ALL ORDER BY ALL"


def test_parquet_and_csv_hold_the_rows_with_their_types(small_home, tmp_path):
    expected = query(small_home, TOTALS).cast({"deaths": pl.Int64})
    sql.command(TOTALS, out=tmp_path / "it's.parquet")
    sql.command(TOTALS, out=tmp_path / "totals.csv")
    assert_frame_equal(pl.read_parquet(tmp_path / "it's.parquet"), expected)
    assert_frame_equal(pl.read_csv(tmp_path / "totals.csv", try_parse_dates=True), expected)
    assert "SIMULATED" in pl.read_parquet_metadata(tmp_path / "it's.parquet")["data"]


def test_an_empty_result_keeps_its_columns(small_home, tmp_path):
    sql.command("FROM releases WHERE false", out=tmp_path / "none.parquet")
    assert_frame_equal(pl.read_parquet(tmp_path / "none.parquet"), query(small_home, "FROM releases").clear())


@pytest.mark.parametrize(
    ("statement", "name", "message"),
    [
        ("FROM ae_by_baseline('2019-01-02')", "kept.parquet", "No actual_to_expected rows"),
        ("SELECT 1 AS a, 2 AS a", "kept.parquet", "two columns named a"),
        ("-- nothing", "kept.parquet", "gives no table"),
        ("SELECT 1", "kept.xlsx", "must end in .parquet or .csv"),
        ("SELECT 1", "absent/kept.parquet", "there is no folder"),
    ],
)
def test_a_failure_leaves_the_old_file(small_home, tmp_path, statement, name, message):
    (folder := tmp_path / "out").mkdir()
    (folder / "kept.parquet").write_text("old")
    with pytest.raises(MortalityError, match=message):
        sql.command(statement, out=folder / name)
    assert {file.name: file.read_text() for file in folder.iterdir()} == {"kept.parquet": "old"}
