"""`mortality build`, `status` and `sql` as real processes, with a real Dagster instance."""

import csv
import io
import signal
import subprocess
import sys

import duckdb
import pytest

from mortality_assets.automation.instance import open_instance
from mortality_assets.store.database import open_work
from mortality_assets.store.query import query
from mortality_assets_tests.servers import MORTALITY, environment, mortality
from mortality_assets_tests.support import PORTFOLIO, SMALL

BUILT = "SELECT count(DISTINCT release_date) FROM portfolio_comparison"
KILLED_AFTER_THE_FIRST_TABLE = """
import os, signal
from mortality_assets.engine.session import Session
from mortality_assets.cli import main
store = Session.materialise
Session.materialise = lambda *arguments: (store(*arguments), os.kill(os.getpid(), signal.SIGKILL))
main()
"""


def run_states(home):
    with open_instance(home) as instance:
        return [run.status.value for run in instance.get_runs(ascending=True)]


def test_with_nothing_stale_no_run_starts(small_home):
    assert "No run started" in mortality(small_home, "build").stdout
    assert run_states(small_home) == []


def test_two_builds_at_once_beside_an_analyst_do_the_work_once(small_home):
    small_home.settings_file.write_text(PORTFOLIO)
    with duckdb.connect(small_home.database, read_only=True) as analyst:
        builds = [subprocess.Popen([*MORTALITY, "build"], env=environment(small_home)) for _ in range(2)]
        assert [process.wait() for process in builds] == [0, 0]
        assert analyst.sql(BUILT).fetchall() == [(0,)]
    assert query(small_home, BUILT).item() == 4
    assert run_states(small_home) == ["SUCCESS"]


def test_after_a_kill_the_next_build_finishes_the_job(small_home):
    small_home.settings_file.write_text(PORTFOLIO)
    assert mortality(small_home, "build", "--release", SMALL.releases[1]).returncode == 0
    assert query(small_home, BUILT).item() == 1
    small_home.settings_file.write_text(PORTFOLIO + "[revisions]\nmax_rise = 0.2")
    before = query(small_home, "FROM ledger")
    killed = mortality(small_home, "build", program=(sys.executable, "-c", KILLED_AFTER_THE_FIRST_TABLE))
    assert killed.returncode == -signal.SIGKILL
    assert query(small_home, "FROM ledger").equals(before)
    assert "Stale: " in mortality(small_home, "status").stdout
    assert mortality(small_home, "build").returncode == 0
    assert query(small_home, "FROM releases")["up_to_date"].all()
    assert run_states(small_home) == ["SUCCESS", "FAILURE", "SUCCESS"]


def test_status_does_not_wait_for_a_build(small_home):
    with open_work(small_home):
        text = mortality(small_home, "status", "--all").stdout
    for expected in ("SIMULATED", "4 releases", "A build is running", "No portfolio is set"):
        assert expected in text


def test_csv_is_whole_and_exact_and_the_label_goes_to_stderr(small_home):
    sql = "SELECT week_end, expected FROM expected_deaths ORDER BY ALL"
    result = mortality(small_home, "sql", "--csv", sql)
    assert [float(row["expected"]) for row in csv.DictReader(io.StringIO(result.stdout))] == list(
        query(small_home, sql)["expected"]
    )
    assert "SIMULATED" in result.stderr


def test_sql_needs_neither_dagster_nor_statsmodels(small_home):
    imports = mortality(small_home, "sql", "SELECT 1", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert " duckdb" in imports
    assert " dagster" not in imports
    assert " statsmodels" not in imports


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["build", "--release", "2020-05-07"], "There is no release of 2020-05-07. The nearest is 2020-05-06"),
        (["build", "--demo"], "has no release yet"),
        (["sql", "FROM nothing"], "nothing does not exist"),
        (["sql", "--demo", "SELECT 1"], "nothing is published yet"),
    ],
)
def test_a_mistake_gets_a_message_and_no_traceback(small_home, arguments, message):
    result = mortality(small_home, *arguments)
    assert result.returncode == 1
    assert message in result.stderr
    assert "Traceback" not in result.stderr
