from dataclasses import replace
from datetime import date

import dagster as dg
import pytest

from mortality_assets.automation.instance import open_instance
from mortality_assets.sample.files import write_sample
from mortality_assets.store.query import query
from mortality_assets_tests.conftest import DATA
from mortality_assets_tests.pull.messages import Reply
from mortality_assets_tests.servers import mortality, running_ui, wait_for
from mortality_assets_tests.support import fill

pytestmark = pytest.mark.servers
TOKEN = "s3cr3t-t0ken"
WITH_TOKEN = {"SOCRATA_APP_TOKEN": TOKEN}


def holding_the_token(home):
    return [path for path in home.root.rglob("*") if path.is_file() and TOKEN.encode() in path.read_bytes()]


def test_the_command_lists_what_it_missed_and_shows_no_token(home, publishers, short, tmp_path):
    publishers.wonder.serve(replace(short, first_week=date(2020, 10, 3)), date(2021, 1, 24))
    (census,) = (write_sample(short, tmp_path / "sample", only=["population"]) / "population").iterdir()
    publishers.files["nc-est2019-agesex-res.csv"] = census.read_bytes()
    refusal = Reply(f'{{"message": "Invalid token {TOKEN}"}}', 403)
    publishers.fault = lambda request, reply: refusal if "X-App-Token" in request.headers else reply
    done = mortality(home, "pull", "--accept-wonder-terms", "--skip", "un", "--no-build", env=WITH_TOKEN, input="")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "4 new files stored" in done.stdout
    assert "Invalid token [token]" in done.stderr and "Export https://data.cdc.gov/d/r8kw-7aab" in done.stderr
    assert "WPP2019" not in done.stderr
    assert TOKEN not in done.stdout + done.stderr and not holding_the_token(home)


def test_a_real_daemons_tick_takes_a_new_release_to_the_published_database(home, publishers, short, tmp_path):
    """The national release is CDC's own where the real data is at hand. The states' is simulated."""
    day = short.releases[2]
    if DATA.is_dir():
        inputs, weekly = [DATA / "us/history", DATA / "us/population"], DATA / f"us/weekly/{day}.csv"
    else:
        folder = write_sample(short, tmp_path / "sample", only=["weekly", "history", "population"])
        # Without their marks, or the home would be a simulated one, into which nothing is pulled.
        inputs = [next((folder / name).iterdir()).rename(tmp_path / name) for name in ("history", "population")]
        weekly = folder / "weekly" / f"simulated_{day}.csv"
    fill(home, *inputs)
    publishers.publish("vsak-wrfu", weekly.read_text(encoding="utf-8"), day)
    publishers.configure(home, weekly_cron="* * * * *", daily_cron="0 0 1 1 *", skip=["wonder", "archive", "un"])
    states = write_sample(replace(short, releases=(day,)), tmp_path / "states", only=["states"]) / "states"
    publishers.publish("r8kw-7aab", next(states.glob("*r8kw*")).read_text(), day)

    def finished():
        return [run for run in instance.get_runs(dg.RunsFilter(job_name="pull")) if run.is_finished]

    with open_instance(home) as instance, running_ui(home, WITH_TOKEN):
        run = wait_for(finished, "the schedule's run", seconds=900)[-1]
    assert run.is_success and (home.root / "report.html").exists()
    ae = query(home, "SELECT release_date, ae FROM ae_by_baseline() WHERE baseline = 'trend_5y'")
    assert run.tags["dagster/schedule_name"] == "wednesday_pull"
    assert ae["release_date"][0] == day and 1.1 < ae["ae"][0] < 1.3
    assert any(request.is_page and request.headers["X-App-Token"] == TOKEN for request in publishers.requests)
    assert not holding_the_token(home)
