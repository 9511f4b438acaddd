"""The definitions, on an ephemeral instance."""

from datetime import date
from importlib.resources import files
from pathlib import Path

import dagster as dg
import polars as pl
import pytest
import yaml

from mortality_assets.automation.instance import range_tags, sync_partitions
from mortality_assets.automation.sensors import rebuild_stale
from mortality_assets.definitions import defs
from mortality_assets.engine.nodes import tables
from mortality_assets.methods.excess import portfolio
from mortality_assets.store.database import open_work
from mortality_assets.store.query import query
from mortality_assets_tests.support import PORTFOLIO, SMALL


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral() as ephemeral:
        sync_partitions(ephemeral, SMALL.releases)
        yield ephemeral


def run(instance, names, releases):
    return defs.resolve_job_def("build").execute_in_process(
        instance=instance,
        asset_selection=list(map(dg.AssetKey, names)),
        tags=range_tags(releases),
        raise_on_error=False,
    )


def materialised(result):
    events = [event.materialization for event in result.get_asset_materialization_events()]
    return {(m.asset_key.path[0], m.partition): {k: v.value for k, v in m.metadata.items()} for m in events}


def test_valid_partitions_are_materialised_as_reused_with_their_own_metadata(small_home, instance):
    found = materialised(run(instance, ["weekly_deaths", "portfolio_comparison"], SMALL.releases[:2]))
    first, second = (found["weekly_deaths", str(release)] for release in SMALL.releases[:2])
    assert first["reused"]
    assert second["rows"] == first["rows"] + 44
    assert "| week_end |" in first["preview"]
    assert first["data"] == "SIMULATED"
    assert "No portfolio" in found["portfolio_comparison", str(SMALL.releases[0])]["absent"]


def test_stale_upstream_outside_the_run_is_rebuilt_and_reported(small_home, instance):
    small_home.settings_file.write_text("[completion]\nmax_lag = 9")
    found = materialised(run(instance, ["completion_factors"], SMALL.releases[-1:]))
    assert not found["week_to_week_factors", str(SMALL.releases[-1])]["reused"]
    stale = query(small_home, "SELECT stale FROM ledger WHERE asset = 'completion_factors' ORDER BY release_date")
    assert stale["stale"].to_list() == [True, True, True, False]


def test_a_failed_check_warns_and_fails_no_run(small_home, instance):
    small_home.settings_file.write_text("[revisions]\nsettled_lag = 0")
    result = run(instance, ["weekly_deaths"], SMALL.releases)
    failed = [(e.check_name, e.severity.value) for e in result.get_asset_check_evaluations() if not e.passed]
    assert result.success
    assert sorted(failed) == [("no_cut_week", "WARN"), ("plausible_revisions", "WARN")]


def test_a_repeated_key_fails_its_check_and_nothing_is_published(small_home, instance, monkeypatch):
    compare = portfolio.compare
    monkeypatch.setattr(portfolio, "compare", lambda *arguments: pl.concat([compare(*arguments)] * 2))
    small_home.settings_file.write_text(PORTFOLIO + "[revisions]\nmax_rise = 0.2")
    before = small_home.database.resolve()
    result = run(instance, ["weekly_deaths", "portfolio_comparison"], SMALL.releases)
    assert not result.success
    assert [e.check_name for e in result.get_asset_check_evaluations() if not e.passed] == ["unique_key"]
    assert small_home.database.resolve() == before


def test_a_late_release_takes_its_place_among_the_partitions(instance):
    releases = sorted([*SMALL.releases, date(2020, 5, 14)])
    sync_partitions(instance, releases)
    assert instance.get_dynamic_partitions("release") == list(map(str, releases))


def test_the_sensor_asks_once_for_what_is_stale(small_home, instance):
    context = dg.build_sensor_context(instance=instance)
    assert rebuild_stale(context).skip_message == "Nothing is stale"
    small_home.settings_file.write_text(PORTFOLIO)
    with open_work(small_home):
        assert rebuild_stale(context).skip_message == "A build is running"
    assert rebuild_stale(context).asset_selection == [dg.AssetKey("portfolio_comparison")]
    assert "tried again hourly" in rebuild_stale(context).skip_message


def test_every_asset_is_described_and_grouped():
    specs = defs.resolve_all_asset_specs()
    assert {spec.key.path[0] for spec in specs} == set(tables())
    assert all(spec.description and spec.group_name != "default" for spec in specs)


def test_telemetry_is_off_in_the_checkout_and_in_a_new_home():
    for config in (Path(__file__).parents[2] / "dagster.yaml", files("mortality_assets.automation") / "dagster.yaml"):
        assert yaml.safe_load(config.read_text())["telemetry"] == {"enabled": False}


def test_an_assets_page_shows_the_newest_release_with_its_chart(small_home, instance):
    run(instance, ["weekly_deaths"], SMALL.releases)
    last = instance.get_latest_materialization_event(dg.AssetKey("weekly_deaths")).asset_materialization
    assert last.partition == str(SMALL.releases[-1])
    assert "chart" in last.metadata
