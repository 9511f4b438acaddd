"""Programs written against a release keep working, and what it stored opens whole.

The release is taken from git's history and run: it builds a simulated home, which today's code then takes over.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from mortality_assets.assets.excess import actual_to_expected
from mortality_assets.engine import build
from mortality_assets.engine.nodes import tables
from mortality_assets.engine.status import status
from mortality_assets.home import Home
from mortality_assets.store.query import query
from mortality_assets_tests.released import surface

RELEASES = ["efcbe56"]
"""One commit for each released format."""
UNCHANGED = {
    "weekly_deaths": "true",
    "reporting_triangle": "true",
    "monthly_history": "true",
    "population": "true",
    "historical_rates": "true",
    "baseline_fits": "true",
    "seasonal_factors": "true",
    "projected_population": "true",
    "expected_deaths": "true",
    "quasi_poisson_covariance": "true",
    "baseline_backtest": "true",
    "week_to_week_factors": "NOT stand_in",
    "completion_factors": "NOT stand_in",
    "completed_deaths": "cause = 'all' AND (completion = 'published' OR lag > 36)",
    "actual_to_expected": "completion = 'published' AND lag > 1",
    "state_weekly_deaths": "true",
    "nation_weekly_deaths": "true",
    "state_reporting_triangle": "true",
    "state_completion_factors": "NOT stand_in",
    "state_actual_to_expected": "completion = 'published' AND lag > 12",
}
"""The rows that no correction has touched. The others rest on a stand-in, on the nowcast, or on a corrected method."""


@pytest.fixture(scope="module", params=RELEASES)
def released(request, tmp_path_factory):
    archive = subprocess.run(
        ["git", "archive", request.param, "mortality_assets"], cwd=Path(__file__).parents[2], capture_output=True
    )
    if archive.returncode:
        pytest.skip(f"this copy of the project lacks the commit {request.param}")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    environment = os.environ | {"PYTHONPATH": str(folder)}
    subprocess.run([sys.executable, "-P", surface.__file__, folder], env=environment, cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def upgraded(released):
    home = Home(shutil.copytree(released / "home", released / "upgraded", symlinks=True))
    build(home)
    return home


def rows(home, name, columns="*", where="true"):
    return query(home, f"SELECT {columns} FROM {name} WHERE {where} ORDER BY ALL")


def test_every_python_name_takes_the_arguments_that_it_took(released):
    for path, old in json.loads((released / "surface.json").read_text())["python"].items():
        new = surface.parameters(surface.find(path))
        by_position = [name for name, positional, _ in old if positional]
        assert [name for name, positional, _ in new if positional][: len(by_position)] == by_position, path
        assert {name for name, *_ in old} <= {name for name, *_ in new}, path
        assert {name for name, _, needed in new if needed} <= {name for name, _, needed in old if needed}, path


def test_every_asset_check_setting_flag_column_and_macro_is_still_there(released, upgraded):
    old = json.loads((released / "surface.json").read_text())["words"]
    assert len(old) > 1000
    assert not set(old) - surface.words(upgraded)


def test_before_any_build_the_home_answers_as_it_did(released):
    assert query(Home(released / "home"), "FROM excess_interval()")["excess"].item() > 0


def test_a_partial_build_loses_no_row_of_any_release(released):
    old = Home(released / "home")
    home = Home(shutil.copytree(old.root, released / "partial", symlinks=True))
    newest = query(old, "SELECT max(release_date) FROM releases").item()
    build(home, only=[actual_to_expected], releases=[newest])
    for (name,) in query(old, "SELECT DISTINCT asset FROM ledger WHERE row_count > 0").rows():
        before = rows(old, name, where=f"release_date < '{newest}'")
        assert_frame_equal(rows(home, name, ", ".join(before.columns), f"release_date < '{newest}'"), before)


def test_the_upgraded_home_is_whole_and_keeps_its_files(released, upgraded):
    assert not status(upgraded).stale
    old = released / "home" / "raw"
    for file in old.rglob("*"):
        assert file.is_dir() or (upgraded.raw / file.relative_to(old)).read_bytes() == file.read_bytes()
    filled = "SELECT asset, release_date FROM ledger WHERE row_count > 0"
    assert set(query(Home(released / "home"), filled).rows()) <= set(query(upgraded, filled).rows())


@pytest.mark.parametrize(("name", "where"), UNCHANGED.items())
def test_results_are_equal_but_for_corrections(released, upgraded, name, where):
    before = rows(Home(released / "home"), name, where=where)
    key = ["release_date", *(column.name for column in tables()[name].key)]
    after = rows(upgraded, name, ", ".join(before.columns)).join(before, on=key, how="semi")
    assert before.height
    assert_frame_equal(after.sort(key), before.sort(key), rel_tol=1e-9, abs_tol=1e-9)


def test_a_views_function_makes_the_views_rows_from_frames(upgraded):
    """The engine runs a view's SQL, and a notebook calls its function."""
    newest = query(upgraded, "SELECT max(release_date) FROM actual_to_expected").item()

    def table(name):
        return rows(upgraded, name, "* EXCLUDE (release_date)", f"release_date = '{newest}'")

    settings = upgraded.settings()
    completion, baseline, states = (
        settings[surface.find(f"settings.{module}:{kind}Settings")]
        for module, kind in (("completion", "Completion"), ("baseline", "Baseline"), ("states", "State"))
    )
    state_triangle = rows(upgraded, "state_reporting_triangle")
    calls = {
        "reporting_triangle": [table("weekly_deaths"), newest],
        "week_to_week_factors": [rows(upgraded, "reporting_triangle"), completion],
        "completion_factors": [table("week_to_week_factors"), completion],
        "expected_deaths": map(
            table,
            ["covered_weeks", "expected_rates", "projected_population", "seasonal_factors", "quasi_poisson_weeks"],
        ),
        "actual_to_expected": [table("completed_deaths"), table("expected_deaths")],
        "state_completion_factors": [
            *(state_triangle, rows(upgraded, "nation_weekly_deaths"), table("nation_weekly_deaths")),
            *(completion, states),
        ],
        "state_actual_to_expected": [
            *map(table, ["state_completed_deaths", "state_monthly_history", "state_population"]),
            *(baseline, states),
        ],
    }
    for name, arguments in calls.items():
        view, made = tables()[name], tables()[name].function(*arguments)
        made = getattr(made, "frame", made).select(view.schema.names()).cast(view.schema)
        stored = table(name)
        if name == "state_actual_to_expected":  # The function gives Leavitt's baselines alone.
            stored = stored.filter(pl.col("baseline") != "quasi_poisson")
        assert_frame_equal(view.in_order(made), view.in_order(stored), rel_tol=1e-9)
