import gzip
import shutil
from dataclasses import replace
from datetime import date
from itertools import count

import pytest

from mortality_assets.engine.importing import import_paths
from mortality_assets.engine.shelf import Shelf
from mortality_assets.pull import socrata
from mortality_assets.pull.run import pull
from mortality_assets.sample.writers.weekly import release_table
from mortality_assets_tests.pull.messages import Reply
from mortality_assets_tests.pull.publishers import REAL


def pull_weekly(home):
    return next(result for result in pull(home, services=["cdc"]) if result.item.name == "vsak-wrfu")


def is_stored_whole(home, short, day):
    """Whether the release, as published, is the same data as the one in the home."""
    path = home.root.parent / "published.csv"
    release_table(short.reported(day), day).write_csv(path)
    return [item.outcome for item in import_paths(home, [path])] == ["unchanged"]


@pytest.mark.parametrize("page_rows", [300, 50_000])
def test_a_release_comes_whole_past_the_default_limit_and_unordered_pages(home, publishers, release, short, page_rows):
    day = release(0)
    assert len(publishers.datasets["vsak-wrfu"][2]) > 1000
    assert not pull_weekly(publishers.configure(home, page_rows=page_rows)).problem
    assert Shelf(home).releases == [day] and is_stored_whole(home, short, day)


def test_a_server_that_caps_its_pages_loses_no_row(home, publishers, release, short):
    day = release(0)
    publishers.fault = lambda request, reply: (
        Reply("".join(reply.body.splitlines(keepends=True)[:1001])) if request.is_page else reply
    )
    assert not pull_weekly(home).problem and is_stored_whole(home, short, day)


def test_pages_that_stay_unordered_are_refused(home, publishers, release):
    release(0)
    publishers.honours_order = False
    assert "same row" in pull_weekly(publishers.configure(home, page_rows=700)).problem
    assert not Shelf(home).records


def test_a_dataset_replaced_between_pages_is_downloaded_again(home, publishers, release, short):
    release(0)

    def replace_after_a_page(request, reply):
        if request.is_page:
            release(1)
        return reply

    publishers.fault = replace_after_a_page
    assert not pull_weekly(publishers.configure(home, page_rows=700)).problem
    assert Shelf(home).releases == [short.releases[1]] and is_stored_whole(home, short, short.releases[1])


FAULTS = {
    "202 Accepted": lambda reply: Reply('{"message": "Still working"}', 202),
    "429 Too Many Requests": lambda reply: Reply('{"message": "Slow down"}', 429),
    "500 Internal": lambda reply: Reply("", 500),
    "503 Service": lambda reply: Reply("<html>Down</html>", 503),
    "cut off (peer closed": lambda reply: replace(reply, cut=50),
    "cut off": lambda reply: replace(reply, cut=3, framed=False),
    "a web page": lambda reply: Reply("\n<!DOCTYPE html>\n<html><body>Maintenance</body></html>\n"),
    "rows came": lambda reply: Reply(reply.body.partition("\n")[0] + "\n"),
    "do not fit": lambda reply: Reply(reply.body + '"1","2"\n'),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_on_the_second_page_is_retried_and_if_it_lasts_nothing_is_stored(
    home, publishers, release, short, cause
):
    day = release(0)
    publishers.configure(home, page_rows=700)

    def fail(times):
        failures = count()
        publishers.fault = lambda request, reply: (
            FAULTS[cause](reply) if request.query.get("$offset") == "700" and next(failures) < times else reply
        )

    fail(times=100)
    failed = pull_weekly(home)
    assert cause in failed.problem and "data.cdc.gov/d/vsak-wrfu" in failed.by_hand
    assert not [path for path in home.raw.rglob("*") if path.is_file()]
    fail(times=2)
    assert not pull_weekly(home).problem and is_stored_whole(home, short, day)


def test_a_403_is_not_retried(home, publishers, release):
    release(0)
    publishers.fault = lambda request, reply: Reply('{"message": "Blocked"}', 403) if request.is_page else reply
    assert "403 Forbidden: Blocked" in pull_weekly(home).problem
    assert sum(request.is_page for request in publishers.requests) == 1 and not Shelf(home).records


def test_a_release_is_downloaded_once_unless_its_file_is_lost(home, publishers, release):
    first = release(0)
    pull_weekly(home), pull_weekly(home)
    second = release(1)
    pull_weekly(home), pull_weekly(home)
    assert Shelf(home).releases == [first, second]
    assert sum(request.is_page for request in publishers.requests) == 2
    shutil.rmtree(home.raw)
    pull_weekly(home)
    assert Shelf(home).releases == [second]


def test_a_release_is_stored_under_its_own_date_not_the_day_of_the_upload(home, publishers, short):
    day = short.releases[0]
    publishers.publish("vsak-wrfu", release_table(short.reported(day), day).write_csv(), date(2021, 1, 22))
    pull_weekly(home)
    assert Shelf(home).releases == [day]


def test_a_release_that_cdc_changes_replaces_nothing_and_is_kept_for_the_user(home, publishers, release, short):
    day = release(0)
    pull_weekly(home)
    other = replace(short, seed=1).reported(day)
    publishers.publish("vsak-wrfu", release_table(other, day).write_csv(), date(2021, 1, 22))
    pull_weekly(home)
    result = pull_weekly(home)
    assert "--replace" in result.problem and is_stored_whole(home, short, day)
    assert sum(request.is_page for request in publishers.requests) == 2
    (kept,) = home.raw.glob("downloads/*/*")
    assert str(kept) in result.by_hand
    assert [item.outcome for item in import_paths(home, [kept], replace=True)] == ["replaced"]


def test_a_download_that_a_crash_left_is_imported_after_cdc_has_moved_on(home, publishers, release, monkeypatch):
    def crash(*arguments, **options):
        raise KeyboardInterrupt

    first = release(0)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("mortality_assets.pull.run.import_paths", crash)
        pull_weekly(home)
    second = release(1)
    pull_weekly(home)
    assert Shelf(home).releases == [first, second] and not list(home.raw.glob("downloads/*"))


@pytest.mark.parametrize("dataset", socrata.DATASETS)
def test_each_real_dataset_is_the_same_data_in_the_apis_spelling(data, home, publishers, dataset):
    path = data / REAL[dataset]
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    publishers.publish(dataset, content.decode(), date(2025, 12, 18))
    (result,) = (result for result in pull(home, services=["cdc"]) if result.item.name == dataset)
    assert [(table.outcome, table.dataset) for table in result.tables] == [("stored", dataset)], result.problem
    assert [item.outcome for item in import_paths(home, [path])] == ["unchanged"]
