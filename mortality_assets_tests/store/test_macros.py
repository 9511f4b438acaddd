import pytest

from mortality_assets.store.query import QueryError, query
from mortality_assets_tests.support import SMALL


def test_bands_add_up_to_the_whole(sample_home):
    whole = query(sample_home, "FROM ae_by_baseline() WHERE baseline = setting('headline.baseline')")
    bands = query(sample_home, "FROM ae_by_sex_and_age(ages := [0, 15, 65])")
    months = query(sample_home, "FROM ae_by_period(every := 'month')")
    assert bands["age_band"].to_list() == ["<15", "15-64", "65+"] * 2
    for column in ("actual", "covid", "expected"):
        assert bands[column].sum() == pytest.approx(whole[column].item()) == pytest.approx(months[column].sum())
    assert whole["ae_covid"].item() + whole["ae_excluding_covid"].item() == pytest.approx(whole["ae"].item())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("ae_by_baseline('2019-01-02')", "No actual_to_expected rows for release 2019-01-02"),
        ("ae_by_baseline(completed_by := 'guess')", "completion guess"),
        ("ae_by_baseline(last_week := '2022-01-01')", "covers only the weeks"),
        ("ae_by_baseline(first_week := '2020-03-07', last_week := '2020-02-01')", "No week ends from"),
        ("ae_by_baseline(ages := [0, 60])", "An age band must start at"),
        ("ae_by_baseline(ages := [10])", "The ages 5-14 straddle two bands"),
        ("(SELECT age_band('45-64', [0, 55]))", "The ages 45-64 straddle two bands"),
        ("(SELECT age_band('65+', [0, 85]))", "straddle two bands"),
        ("ae_by_period(against := 'trend_9y')", "No baseline trend_9y"),
    ],
)
def test_a_question_without_an_answer_is_an_error_and_not_an_empty_or_partial_table(small_home, call, message):
    with pytest.raises(QueryError, match=message):
        query(small_home, f"FROM {call}")


def test_the_default_release_is_the_newest(small_home):
    assert set(query(small_home, "FROM ae_by_baseline()")["release_date"]) == {SMALL.releases[-1]}


def test_every_table_and_column_is_commented_and_has_a_release_date(sample_home):
    relations = query(
        sample_home,
        "SELECT table_name, comment FROM duckdb_tables() WHERE schema_name = 'main' UNION ALL "
        "SELECT view_name, comment FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal",
    )
    columns = query(sample_home, "FROM duckdb_columns() WHERE schema_name = 'main' AND NOT internal")
    assert relations.height > 20
    assert not relations["comment"].has_nulls()
    assert not columns["comment"].has_nulls()
    assert set(columns.filter(column_name="release_date")["table_name"]) == set(relations["table_name"])
