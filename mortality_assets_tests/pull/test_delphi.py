from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from mortality_assets.engine.shelf import Shelf
from mortality_assets.errors import InputError
from mortality_assets.pull.run import pull
from mortality_assets.sample.simulation import Simulation, wednesdays
from mortality_assets.sample.states import StateSimulation
from mortality_assets.sample.writers.states import release_table
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.registry import recognise
from mortality_assets.vocabulary.weeks import WEEK
from mortality_assets_tests.pull.delphi_service import snapshot
from mortality_assets_tests.pull.messages import Reply

THURSDAYS = wednesdays(date(2024, 5, 9), 4)
DAY = timedelta(days=1)


def parsed(path):
    (document,) = decode(path)
    return recognise(document).parse(document)


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """CDC's file for each simulated release."""
    states = StateSimulation(Simulation(releases=THURSDAYS, first_week=date(2024, 1, 6)))
    paths = {day: tmp_path_factory.mktemp("cdc") / "release.csv" for day in THURSDAYS}
    for day, path in paths.items():
        release_table(states.reported(day), day).write_csv(path)
    return paths


@pytest.fixture(scope="module")
def releases(published):
    return {day: parsed(path).frame for day, path in published.items()}


@pytest.fixture
def read(tmp_path):
    def parse(table):
        table.write_csv(tmp_path / "delphi.csv")
        return parsed(tmp_path / "delphi.csv")

    return parse


@pytest.mark.parametrize("name", ["r8kw-7aab_2024-05-30", "r8kw-7aab_2025-09-25"])
def test_a_real_release_in_delphis_layout_gives_cdcs_own_frame_and_date(data, read, name):
    cdc = parsed(data / f"today/releases/{name}.csv.gz")
    for delay in (4, 30):
        copy = read(snapshot(cdc.frame, cdc.as_of + delay * DAY).drop_nulls("value"))
        assert_frame_equal(copy.frame, cdc.frame)
        assert copy.as_of == cdc.as_of
    shortened = cdc.frame.filter(pl.col("week_end") < pl.max("week_end"))
    assert read(snapshot(shortened, cdc.as_of + 4 * DAY)).as_of == cdc.as_of


@pytest.mark.parametrize(("delay", "shift"), [(-1, -1), (0, 0), (4, 0), (6, 0), (7, 0), (40, 0)])
def test_a_copy_is_dated_on_cdcs_day_and_never_after_its_intake(releases, read, delay, shift):
    day = THURSDAYS[0]
    copy = read(snapshot(releases[day], day + delay * DAY))
    assert copy.as_of == day + shift * DAY
    assert_frame_equal(copy.frame, releases[day])


@pytest.mark.parametrize("text", ["2024-05-13T14:02:11Z", "2024-05-13 14:02:11", "2024-05-13 14:02:11+00:00"])
def test_a_report_time_may_be_a_timestamp(releases, read, text):
    assert read(snapshot(releases[THURSDAYS[0]], text)).as_of == THURSDAYS[0]


TEXAS_IN_MARCH = (pl.col("geo_value") == "tx") & (pl.col("reference_time") == date(2024, 3, 2))
DAMAGE = {
    "no deaths from all causes for United States": lambda table: table.filter(geo_type="state"),
    "no deaths from all causes for Wyoming": lambda table: table.filter(pl.col("geo_value") != "wy"),
    "lost or mixed counts: in the week ending 2024-03-02": lambda table: table.filter(~TEXAS_IN_MARCH),
    "several versions": lambda table: pl.concat([table, table.with_columns(pl.col("report_time") + WEEK)]),
    "cannot be told": lambda table: table.filter(pl.col("reference_time") < date(2024, 4, 1)),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_copy_that_is_not_one_whole_release_is_refused(releases, read, cause):
    with pytest.raises(InputError, match=cause):
        read(DAMAGE[cause](snapshot(releases[THURSDAYS[0]], THURSDAYS[0])))


@pytest.fixture
def archive(publishers, releases, on_day):
    """Delphi has copied each release on the next Monday, and it is now the Tuesday after the last."""
    on_day(THURSDAYS[-1] + 5 * DAY)
    publishers.delphi = {day + 4 * DAY: frame for day, frame in releases.items()}
    return publishers


def held(home):
    return [(record.dataset, record.as_of) for record in Shelf(home).records]


def test_only_the_past_weeks_that_the_home_lacks_are_fetched_and_only_once(home, archive, published):
    first, second, third, last = THURSDAYS
    for day in (second, last):
        archive.publish("r8kw-7aab", published[day].read_text(), day)
        pull(home, services=["cdc"])
    assert not any(result.remark for result in pull(home, services=["delphi"], releases_only=True))
    assert held(home) == [("delphi", first), ("r8kw-7aab", second), ("delphi", third), ("r8kw-7aab", last)]
    assert sum(request.path.startswith("/delphi") for request in archive.requests) == 1 + 2 * 4
    archive.requests.clear()
    pull(home, services=["delphi"])
    assert not archive.requests


def test_a_copy_taken_while_cdc_paused_does_not_stand_beside_cdcs_own_file(home, archive, published, releases):
    first = THURSDAYS[0]
    archive.delphi = {day + 4 * DAY: releases[first] for day in THURSDAYS}
    archive.publish("r8kw-7aab", published[first].read_text(), first)
    pull(home, services=["cdc", "delphi"])
    assert held(home) == [("r8kw-7aab", first)]


@pytest.mark.parametrize(
    "fault",
    [
        lambda request, reply: Reply("", 503),
        lambda request, reply: Reply("[]"),
        lambda request, reply: Reply('{"detail": "Too many"}', 429) if "snapshot" in request.path else reply,
        lambda request, reply: Reply("a,b\n1,2\n") if "snapshot" in request.path else reply,
        lambda request, reply: replace(reply, body=reply.body.replace(",tx,", ",zz,")),
    ],
)
def test_a_failure_is_only_a_remark_and_is_tried_again(home, archive, fault):
    archive.fault = fault
    results = pull(home, services=["delphi"])
    assert results[0].remark and not any(result.problem for result in results) and not held(home)
    archive.fault = lambda request, reply: reply
    pull(home, services=["delphi"])
    assert held(home) == [("delphi", day) for day in THURSDAYS[:-1]]
