"""A change recomputes what depends on it, and nothing else."""

import shutil
from dataclasses import replace
from datetime import timedelta

import pytest
from polars.testing import assert_frame_equal

from mortality_assets.assets.excess import actual_to_expected
from mortality_assets.engine import build, session
from mortality_assets.engine.code_version import versions
from mortality_assets.engine.nodes import tables
from mortality_assets.engine.status import status
from mortality_assets.home import Home
from mortality_assets.sample.files import write_sample
from mortality_assets.store.query import connect, query
from mortality_assets_tests.support import SMALL, fill

FIRST, SECOND, THIRD, LAST = SMALL.releases


def ledger(home):
    rows = query(home, "SELECT asset, release_date, fingerprint, computed_at FROM ledger").rows()
    return {row[:2]: row[2:] for row in rows}


def changed_by_a_build(home):
    before = ledger(home)
    build(home)
    return {key for key, value in ledger(home).items() if before.get(key) != value}


def weekly_file(folder, release, seed=SMALL.seed):
    return write_sample(replace(SMALL, releases=(release,), seed=seed), folder / "extra", only=["weekly"])


def assert_equals_a_clean_build(home, folder):
    clean = Home(folder / "clean")
    shutil.copytree(home.raw, clean.raw)
    build(clean)
    with connect(home) as changed, connect(clean) as anew:
        for name in tables():
            frames = (each.sql(f"FROM {name} ORDER BY ALL").pl() for each in (changed, anew))
            assert_frame_equal(*frames, rel_tol=1e-9, abs_tol=1e-9)


def test_nothing_changed(small_home):
    published = small_home.database.resolve()
    assert build(small_home) == []
    assert small_home.database.resolve() == published


def test_a_baseline_setting_recomputes_no_completion(small_home):
    small_home.settings_file.write_text("[baseline]\ntrend_years = [5, 4]")
    assets = {asset for asset, _ in changed_by_a_build(small_home)}
    assert {"expected_rates", "actual_to_expected"} <= assets
    assert not [asset for asset in assets if tables()[asset].group == "completion" or asset == "weekly_deaths"]
    assert query(small_home, "FROM expected_rates WHERE baseline = 'trend_7y'").is_empty()


def test_a_replaced_release_recomputes_itself_and_later_ones(small_home, tmp_path):
    fill(small_home, weekly_file(tmp_path, THIRD, seed=1), replace=True)
    changed = changed_by_a_build(small_home)
    assert {release for _, release in changed} == {THIRD, LAST}
    assert ("weekly_deaths", LAST) not in changed
    assert ("expected_deaths", THIRD) not in changed
    assert_equals_a_clean_build(small_home, tmp_path)


def test_an_older_release_that_arrives_late_recomputes_later_ones(small_home, tmp_path):
    late = SECOND + timedelta(days=1)
    fill(small_home, weekly_file(tmp_path, late, seed=1))
    assert {release for _, release in changed_by_a_build(small_home)} == {late, THIRD, LAST}
    assert_equals_a_clean_build(small_home, tmp_path)


def test_a_newer_release_changes_no_earlier_partition(small_home, tmp_path):
    newer = LAST + timedelta(days=7)
    fill(small_home, weekly_file(tmp_path, newer))
    assert {release for _, release in changed_by_a_build(small_home)} == {newer}


def test_releases_that_share_a_history_share_one_fit(home, small_sample):
    outcomes = build(fill(home, small_sample), only=[tables()["baseline_fits"]])
    assert [o.how for o in outcomes if o.node.name == "baseline_fits"] == ["computed", "shared", "shared", "shared"]


def test_changed_code_is_recomputed_and_an_equal_result_stops_there(small_home, monkeypatch):
    corrected = versions().of_node(tables()["monthly_history"])._replace(digest="corrected")
    monkeypatch.setitem(versions().known, "monthly_history", corrected)
    monkeypatch.setattr(session, "remember_in", lambda home: None)
    assert "actual_to_expected" in status(small_home).stale
    assets = {asset for asset, _ in changed_by_a_build(small_home)}
    assert "monthly_history" in assets
    assert "actual_to_expected" not in assets


def test_one_partition_first_builds_the_stale_ones_that_it_reads(home, small_sample, small_home):
    whole = query(small_home, f"FROM actual_to_expected WHERE release_date = '{THIRD}' ORDER BY ALL")
    alone = fill(Home(home.root / "alone"), small_sample)
    build(alone, only=[actual_to_expected], releases=[THIRD])
    assert_frame_equal(query(alone, "FROM actual_to_expected ORDER BY ALL"), whole)
    assert not query(alone, "FROM releases")["up_to_date"].any()


@pytest.mark.parametrize("lacking", ["history", "population"])
def test_an_absent_input_empties_only_what_needs_it(home, small_sample, lacking):
    build(fill(home, *(small_sample / name for name in ("weekly", "history", "population") if name != lacking)))
    reasons = dict(query(home, "SELECT DISTINCT asset, absent FROM ledger").rows())
    assert reasons["completed_deaths"] is None
    assert {"history": "WONDER", "population": "Census"}[lacking] in reasons["actual_to_expected"]
    assert "actual_to_expected" in status(home).absent()[reasons["actual_to_expected"]]
