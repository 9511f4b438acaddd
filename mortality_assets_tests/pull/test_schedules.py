from datetime import date, timedelta

import dagster as dg
import pytest

from mortality_assets.automation.instance import open_instance
from mortality_assets.automation.pull import pull_job, schedules
from mortality_assets.errors import MortalityError
from mortality_assets.home import Home
from mortality_assets.pull import wonder_terms
from mortality_assets.pull.item import today
from mortality_assets.pull.run import pull
from mortality_assets.pull.watch import quiet_sources
from mortality_assets.sample.files import write_sample
from mortality_assets_tests.pull.messages import Reply
from mortality_assets_tests.support import fill

SUNDAY = date(2021, 1, 24)
ON, OFF = dg.DefaultScheduleStatus.RUNNING, dg.DefaultScheduleStatus.STOPPED


@pytest.fixture(scope="module")
def instance(tmp_path_factory):
    with open_instance(Home(tmp_path_factory.mktemp("dagster"))) as opened:
        yield opened


@pytest.fixture
def tick(instance):
    return lambda schedule: schedule.evaluate_tick(dg.build_schedule_context(instance))


def statuses(home):
    return {schedule.default_status for schedule in schedules(home)}


@pytest.fixture
def api(home, publishers, short):
    """A home that pulls from WONDER alone."""
    publishers.wonder.serve(short, SUNDAY)
    wonder_terms.agree(publishers.configure(home, skip=["cdc", "census", "archive", "delphi", "jhu", "un"]))
    return publishers


def test_in_a_real_home_the_schedules_are_on_and_cover_every_evening(home, monkeypatch):
    monkeypatch.delenv("MORTALITY_OFFLINE")  # Only the definitions are read: nothing ticks.
    assert [(s.name, s.cron_schedule, s.execution_timezone, s.default_status) for s in schedules(home)] == [
        ("wednesday_pull", "0 20 * * 3", "America/New_York", ON),
        ("daily_check", "0 20 * * 0-2,4-6", "America/New_York", ON),
    ]


def test_offline_the_schedules_are_on_only_if_every_service_is_on_this_machine(home, publishers):
    assert statuses(home) == {ON}
    assert statuses(publishers.configure(home, un_url="https://un.example")) == {OFF}
    assert statuses(publishers.configure(home, delphi_url="https://delphi.example")) == {ON}, "a pull does without it"
    home.settings_file.write_text("not TOML")
    assert statuses(home) == {OFF}


def test_nothing_is_pulled_into_a_simulated_home(home, tick, publishers, short, tmp_path):
    fill(home, write_sample(short, tmp_path / "sample", only=["population"]))
    assert statuses(home) == {OFF}
    assert "simulated" in tick(schedules(home)[0]).skip_message
    with pytest.raises(MortalityError, match="simulated"):
        pull(home)
    assert not publishers.requests


def test_a_tick_downloads_nothing_and_asks_for_a_run_only_when_there_is_news(
    home, tick, publishers, short, tmp_path, on_day
):
    files = write_sample(short, tmp_path / "sample", only=["states"]) / "states"

    def publish(day):
        publishers.publish("r8kw-7aab", (files / f"simulated_r8kw-7aab_{day}.csv").read_text(), day)

    wednesday, daily = schedules(publishers.configure(home, skip=["archive", "jhu", "un"]))
    publish(short.releases[0])
    pull(home, releases_only=True)
    publishers.requests.clear()
    assert "Nothing new. WONDER is not asked until" in tick(daily).skip_message
    assert tick(wednesday).run_requests, "the Census files have never been tried"
    publish(short.releases[1])
    assert tick(daily).run_requests
    assert all(request.path.startswith("/cdc/api/views/") for request in publishers.requests)
    pull(home)
    assert "Nothing new" in tick(wednesday).skip_message
    on_day(today() + timedelta(days=7))
    assert tick(wednesday).run_requests, "the Census files failed a week ago"
    assert not tick(daily).run_requests


def test_a_quiet_source_is_warned_of(home, tick, api):
    pull(home, releases_only=True)
    assert quiet_sources(home, SUNDAY + timedelta(days=14)) == []
    assert "of 2021-01-24, 15 days ago" in quiet_sources(home, SUNDAY + timedelta(days=15))[0]
    assert tick(schedules(home)[1]).skip_message.startswith("WARNING: wonder_weekly (deaths by sex and age) has gone")


def test_a_live_source_that_does_not_answer_shows_as_a_failed_run(home, tick, api):
    api.fault = lambda request, reply: Reply("", 503)
    (request,) = tick(schedules(home)[1]).run_requests
    result = pull_job.execute_in_process(run_config=request.run_config, raise_on_error=False)
    (failure,) = result.get_step_failure_events()
    assert "503" in failure.step_failure_data.error.message
    assert "mcd-icd10-provisional.html" in failure.step_failure_data.error.message


def test_a_tick_starts_no_second_pull_beside_one_that_is_running(home, tick, api, instance):
    run = instance.create_run_for_job(pull_job)
    assert tick(schedules(home)[1]).skip_message == "A pull is running"
    instance.report_run_failed(run)
    assert tick(schedules(home)[1]).run_requests
