"""The cookbook's queries and the manual's code run, and the table reference is current."""

import re
from pathlib import Path

import pytest

from mortality_assets.engine.contract import conform
from mortality_assets.engine.nodes import tables
from mortality_assets.home import Home
from mortality_assets.schema_reference import reference
from mortality_assets.settings.headline import HeadlineSettings
from mortality_assets.store.query import query

DOCS = Path(__file__).parents[1] / "docs"
COOKBOOK = (DOCS / "cookbook.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"^## ([^\n]+)\n+```sql\n(.*?)```", COOKBOOK, re.DOTALL | re.MULTILINE))


def run_blocks(page, first=None):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)[:first]:
        exec(block, names)
    return names


def test_every_query_of_the_cookbook_is_found():
    assert len(RECIPES) == COOKBOOK.count("```sql") >= 12


@pytest.mark.parametrize("question", RECIPES)
def test_a_recipe_has_an_answer(sample_home, question):
    answer = query(sample_home, RECIPES[question])
    assert answer.height
    assert [column.name for column in answer if column.is_null().all()] == []


def test_the_notebook_runs_and_agrees_with_the_database(sample_home, monkeypatch):
    monkeypatch.setattr(Home, "locate", lambda demo: sample_home)
    names = run_blocks("notebook.md")
    stored = query(sample_home, "FROM ae_by_baseline(completed_by := 'chain_ladder') WHERE baseline = 'trend_5y'")
    assert "trend_10y" in names["ae"]["baseline"]
    untrimmed = names["ae"].filter(baseline="trend_5y")["ae"].item()
    assert 0 < abs(untrimmed - stored["ae"].item()) < 0.005, "the notebook's own assumption moves A/E, a little"
    expected = query(sample_home, "SELECT sum(expected) FROM latest.expected_deaths WHERE baseline = 'trend_5y'")
    assert names["weekly"].filter(baseline="trend_5y")["expected"].sum() == pytest.approx(expected.item())
    assert names["recent_seasons"].height == query(sample_home, "FROM latest.seasonal_factors").height


def test_the_example_of_a_new_table_and_check_runs(sample_home):
    names = run_blocks("extending.md", first=2)
    table, check = names["weekly_excess"], names["not_absurd"]
    weeks = conform(table, table.function(query(sample_home, "FROM latest.actual_to_expected"), HeadlineSettings()))
    headline = query(sample_home, "FROM excess_interval(every := 'week')")["excess"]
    ours = weeks.filter(completion="nowcast", baseline="trend_5y")["excess"]
    assert ours[: len(headline)].to_numpy() == pytest.approx(headline.to_numpy())
    assert check.function(weeks) == []
    assert len(check.function(weeks.head(1).with_columns(excess=2e6))) == 1


def test_the_table_reference_is_current():
    current = (DOCS / "tables.md").read_text(encoding="utf-8") == reference()
    assert current, "Run: mortality tables > docs/tables.md"


def test_the_table_reference_has_every_table_and_macro_of_a_real_database(sample_home):
    page = (DOCS / "tables.md").read_text(encoding="utf-8")
    macros = query(
        sample_home, "SELECT function_name FROM duckdb_functions() WHERE NOT internal AND schema_name = 'main'"
    ).to_series()
    assert set(re.findall(r"^\| `(\w+)\(", page, re.MULTILINE)) == set(macros)
    of_one_panel = {name for name, table in tables().items() if table.stage}
    shown = set(query(sample_home, "SHOW TABLES")["name"]) - of_one_panel
    assert set(re.findall(r"^### (\w+)", page, re.MULTILINE)) == shown
