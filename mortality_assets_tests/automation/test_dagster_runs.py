"""The definitions, on an ephemeral instance."""

import re
import sys
from dataclasses import replace
from datetime import date, timedelta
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
from mortality_assets.engine.plan import plan
from mortality_assets.engine.session import open_session
from mortality_assets.methods.excess import portfolio
from mortality_assets.sample.files import write_sample
from mortality_assets.store.database import open_work
from mortality_assets.store.query import query
from mortality_assets_tests.servers import mortality
from mortality_assets_tests.support import PORTFOLIO, SMALL, fill


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral() as ephemeral:
        sync_partitions(ephemeral, SMALL.releases)
        yield ephemeral


def run(instance, names, releases, definitions=defs, **options):
    return definitions.resolve_job_def("build").execute_in_process(
        instance=instance,
        asset_selection=list(map(dg.AssetKey, names)),
        tags=range_tags(releases),
        raise_on_error=False,
        **options,
    )


def materialised(result):
    events = [event.materialization for event in result.get_asset_materialization_events()]
    return {(m.asset_key.path[0], m.partition): {k: v.value for k, v in m.metadata.items()} for m in events}


def test_valid_partitions_are_reused_and_absent_ones_are_not_materialised(small_home, instance):
    result = run(instance, ["weekly_deaths", "portfolio_comparison"], SMALL.releases[:2])
    found = materialised(result)
    first, second = (found["weekly_deaths", str(release)] for release in SMALL.releases[:2])
    assert first["reused"]
    assert second["rows"] == first["rows"] + 44
    assert "| week_end |" in second["preview"]
    assert first["data"] == "SIMULATED"
    assert "portfolio_comparison" not in {name for name, _ in found}
    (absent,) = instance.fetch_observations(dg.AssetKey("portfolio_comparison"), limit=1).records
    assert absent.asset_observation.description.startswith("EMPTY. No portfolio")
    (dataset,) = instance.fetch_observations(dg.AssetKey(["sources", "vsak-wrfu"]), limit=1).records
    assert dataset.asset_observation.metadata["newest_data"].value == str(SMALL.releases[-1])

    last = instance.get_latest_materialization_event(dg.AssetKey("us_counts")).asset_materialization
    assert last.partition == str(SMALL.releases[1])
    assert materialised(run(instance, ["us_places"], SMALL.releases[:1])).keys() == {("us_places", "2020-05-06")}


def test_stale_upstream_outside_the_run_is_rebuilt_and_reported(small_home, instance):
    small_home.settings_file.write_text("[completion]\nmax_lag = 9")
    found = materialised(run(instance, ["completion_factors"], SMALL.releases[-1:]))
    assert not found["us_factors", str(SMALL.releases[-1])]["reused"]
    stale = query(small_home, "SELECT stale FROM ledger WHERE asset = 'completion_factors' ORDER BY release_date")
    assert stale["stale"].to_list() == [True, True, True, False]


def test_the_launchpad_can_force_a_valid_table_to_be_computed_again(small_home, instance):
    times = "SELECT asset, computed_at FROM ledger"
    before = set(query(small_home, times).rows())
    run(instance, ["population"], SMALL.releases, run_config={"ops": {"tables": {"config": {"force": True}}}})
    assert [asset for asset, _ in set(query(small_home, times).rows()) - before] == ["population"]


def test_a_repeated_key_fails_its_check_and_nothing_is_published(small_home, instance, monkeypatch):
    compare = portfolio.compare
    monkeypatch.setattr(portfolio, "compare", lambda *arguments: pl.concat([compare(*arguments)] * 2))
    small_home.settings_file.write_text(PORTFOLIO)
    before = small_home.database.resolve()
    result = run(instance, ["portfolio_comparison", "life_tables"], SMALL.releases[-1:])
    assert not result.success
    assert ("life_tables", str(SMALL.releases[-1])) in materialised(result)
    failed = [e for e in result.get_asset_check_evaluations() if not e.passed and e.severity.value == "ERROR"]
    assert [(e.asset_key.path[0], e.check_name) for e in failed] == [("portfolio_comparison", "unique_key")]
    assert small_home.database.resolve() == before


def test_a_table_that_becomes_absent_is_no_longer_shown_as_materialised(small_home, instance):
    for settings, partitions in ((PORTFOLIO, 4), ("", 0)):
        small_home.settings_file.write_text(settings)
        assert run(instance, ["portfolio_comparison"], SMALL.releases).success
        assert len(instance.get_materialized_partitions(dg.AssetKey("portfolio_comparison"))) == partitions


def test_the_manuals_asset_of_ones_own_runs_with_ours_and_alone(small_home, instance):
    manual = (Path(__file__).parents[2] / "docs" / "dagster.md").read_text()
    example = {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], example)
    newest = str(SMALL.releases[-1])
    total = query(small_home, "SELECT sum(deaths) FROM latest.weekly_deaths WHERE cause = 'all'").item()
    for names in (["weekly_deaths", "deaths_so_far"], ["deaths_so_far"]):
        found = materialised(run(instance, names, SMALL.releases[-1:], example["defs"]))
        assert found["deaths_so_far", newest]["deaths"] == total


def test_a_new_release_leaves_absent_and_unchanged_tables_out_of_the_run(small_home, tmp_path):
    newer = replace(SMALL, releases=(SMALL.releases[-1] + timedelta(days=7),))
    fill(small_home, write_sample(newer, tmp_path / "newer", only=["weekly"]))
    with open_session(small_home) as session:
        names = {table.name for table in session.narrow(plan(session.state)).tables}
    assert {"us_counts", "actual_to_expected"} <= names
    assert not names & {"states_counts", "states_factors", "population"}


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
    assert {spec.key.path[0] for spec in specs} == {*tables(), "sources"}
    assert all(spec.description and spec.group_name != "default" for spec in specs)


def test_telemetry_is_off_in_the_checkout_and_in_a_new_home():
    for config in (Path(__file__).parents[2] / "dagster.yaml", files("mortality_assets.automation") / "dagster.yaml"):
        assert yaml.safe_load(config.read_text())["telemetry"] == {"enabled": False}


def test_a_check_runs_alone_and_gives_each_release_its_own_result(small_home, instance):
    small_home.settings_file.write_text("[revisions]\nsettled_lag = 0")
    key = dg.AssetCheckKey(dg.AssetKey("weekly_deaths"), "plausible_revisions")
    job = dg.define_asset_job("check", dg.AssetSelection.checks(key))
    alone = dg.Definitions.merge(defs, dg.Definitions(jobs=[job])).resolve_job_def("check")
    result = alone.execute_in_process(instance=instance)
    found = {e.partition: e.passed for e in result.get_asset_check_evaluations() if e.asset_check_key == key}
    assert [found[str(release)] for release in SMALL.releases[:2]] == [True, False]


def test_dagsters_own_command_materialises_a_release_without_an_instance(small_home, tmp_path):
    (tmp_path / "dagster.yaml").write_text("telemetry:\n  enabled: false")
    small_home.settings_file.write_text(PORTFOLIO)
    arguments = ["-m", "mortality_assets.definitions", "--select", "portfolio_comparison", "--partition", "2020-05-06"]
    program = (sys.executable, "-m", "dagster", "asset", "materialize")
    done = mortality(small_home, *arguments, program=program, cwd=tmp_path, env={"DAGSTER_HOME": ""})
    assert done.returncode == 0, done.stderr
    assert query(small_home, "SELECT DISTINCT release_date FROM portfolio_comparison").item() == SMALL.releases[0]
