"""The real webserver and daemon, driven from a real browser. Set $SCREENSHOTS to a folder to keep pictures."""

import os
import re
from pathlib import Path

import pytest

from mortality_assets.automation.instance import open_instance
from mortality_assets.engine import build
from mortality_assets.engine.nodes import checks, tables
from mortality_assets.engine.status import status
from mortality_assets.staleness import outdated
from mortality_assets_tests.servers import browser_page, graphql, mortality, running_ui, wait_for
from mortality_assets_tests.support import SMALL

SELECTOR = 'repositoryLocationName: "mortality_assets.definitions", repositoryName: "__repository__"'
SENSOR = f'sensorSelector: {{{SELECTOR}, sensorName: "rebuild_stale"}}'
CHECKS = """assetChecksOrError { ... on AssetChecks { checks { name canExecuteIndividually partitionStatuses {
    ... on AssetCheckDefaultPartitionStatuses { succeededPartitions failedPartitions } } } } }"""
STRICT = "[revisions]\nsettled_lag = 0\n"
"""Fails a check in every release that has one before it."""


class UI:
    def __init__(self, home, url, page, instance):
        self.home, self.url, self.page, self.instance = home, url, page, instance

    def assets(self, fields, names):
        query = f"query($keys: [AssetKeyInput!]) {{ assetNodes(assetKeys: $keys) {{ assetKey {{ path }} {fields} }} }}"
        nodes = graphql(self.url, query, keys=[{"path": [name]} for name in names])["assetNodes"]
        return {node["assetKey"]["path"][0]: node for node in nodes}

    def marks(self, names):
        return {
            name: node["staleStatusByPartition"] for name, node in self.assets("staleStatusByPartition", names).items()
        }

    def sensor(self):
        state = "sensorState { id ticks(limit: 1) { status } }"
        found = graphql(self.url, f"{{ sensorOrError({SENSOR}) {{ ... on Sensor {{ {state} }} }} }}")
        return found["sensorOrError"]["sensorState"]

    def assert_marks_are_the_ledgers(self):
        now = status(self.home)

        def mark(name, day):
            if now.state.ledger[name, day].absent:
                return "MISSING"
            return "STALE" if day in now.stale.get(name, ()) else "FRESH"

        for name in tables():  # One at a time, so that no request lasts long.
            assert self.marks([name]) == {name: [mark(name, day) for day in SMALL.releases]}

    def assert_checks_are_the_ledgers(self, table):
        """Returns the checks that some releases pass and others fail."""
        ledger, mixed = status(self.home).state.ledger, []
        shown = {c["name"]: c for c in self.assets(CHECKS, [table.name])[table.name]["assetChecksOrError"]["checks"]}
        for check in checks(table):
            found = shown[check.name.partition(":")[2]]
            entries = [entry for day in SMALL.releases if not (entry := ledger[check.name, day]).absent]
            passed, failed = ([str(e.release_date) for e in entries if bool(e.notes) == side] for side in (False, True))
            assert [sorted(days) for days in found["partitionStatuses"].values()] == [passed, failed]
            assert found["canExecuteIndividually"] == "CAN_EXECUTE"
            mixed += [found["name"]] if passed and failed else []
        return mixed

    def see(self, path, text, picture):
        self.page.goto(f"{self.url}/{path}")
        self.page.get_by_text(text).first.wait_for()
        if folder := os.environ.get("SCREENSHOTS"):
            self.page.wait_for_timeout(5000)
            self.page.screenshot(path=Path(folder, f"{picture}.png"))

    def launch(self, releases, button):
        """Fills in the dialog that is open, and waits for the run."""
        before, dialog = self.instance.get_runs_count(), self.page.get_by_role("dialog")
        dialog.get_by_text("Select a partition or create one").click()
        for release in releases:
            item = self.page.get_by_test_id(f"menu-item-{release}")
            item.or_(self.page.get_by_role("menuitem", name=str(release))).first.click()
        dialog.get_by_text(re.compile("^Launch runs to")).click()  # Closes the menu.
        dialog.get_by_role("button", name=re.compile(button)).click()
        return self.wait_for_run(before)

    def materialise(self, name, releases, button="Launch (1 )?run"):
        self.page.goto(f"{self.url}/assets/{name}")
        self.page.get_by_role("button", name="Materialize").first.click()
        return self.launch(releases, button)

    def wait_for_run(self, before):
        wait_for(lambda: self.instance.get_runs_count() > before and self.instance.get_runs()[0].is_finished, "a run")
        run = self.instance.get_runs()[0]
        assert run.is_success
        return run


@pytest.mark.servers
def test_the_ui_shows_what_the_ledger_holds(small_home):
    first, second, third, _ = SMALL.releases
    small_home.settings_file.write_text(STRICT)
    build(small_home)
    with browser_page() as page, running_ui(small_home) as url, open_instance(small_home) as instance:
        ui = UI(small_home, url, page, instance)
        ledger = status(small_home).state.ledger
        last = next(name for name in reversed(tables()) if not ledger[name, first].absent)
        wait_for(lambda: ui.marks([last])[last] == ["FRESH"] * 4, "the sensor to tell of results built without it")
        wait_for(lambda: ui.sensor()["ticks"] == [{"status": "SKIPPED"}], "the sensor's tick to end")
        graphql(url, "mutation($id: String) { stopSensor(id: $id) { __typename } }", id=ui.sensor()["id"])

        # An input is absent.
        ui.see("assets/portfolio_comparison", "No portfolio is set", "absent")

        # One clean release is materialised.
        ui.materialise("weekly_deaths", [first])
        assert "plausible_revisions" in ui.assert_checks_are_the_ledgers(tables()["weekly_deaths"])
        ui.see("assets/weekly_deaths?view=checks&checkDetail=plausible_revisions", "Evaluation result", "check")
        before = instance.get_runs_count()
        page.get_by_role("button", name="Execute all").click()
        assert not ui.wait_for_run(before).asset_selection
        assert ui.assert_checks_are_the_ledgers(tables()["weekly_deaths"])

        # A setting changes.
        small_home.settings_file.write_text(f"{STRICT}[completion]\nmax_lag = 9")
        wait_for(lambda: ui.marks(["us_factors"])["us_factors"] == ["STALE"] * 4, "the UI to reload")
        ui.assert_marks_are_the_ledgers()
        stale = {name.partition(":")[0] for name in status(small_home).stale}
        assert f"{len(stale)} assets are stale" in mortality(small_home, "sql", "SELECT 1").stderr
        ui.see(f"assets/us_factors?view=partitions&partition={first}", "Unsynced", "stale")

        # Part of the graph is materialised, by a backfill.
        ui.materialise("us_factors", [second, third], "Launch backfill")
        assert ui.marks(["us_factors"])["us_factors"] == ["STALE", "FRESH", "FRESH", "STALE"]
        ui.assert_marks_are_the_ledgers()
        wait_for(lambda: instance.get_backfills()[0].status.value == "COMPLETED_SUCCESS", "the backfill to end")

        # The sensor builds the rest.
        before = instance.get_runs_count()
        graphql(url, f"mutation {{ startSensor({SENSOR}) {{ __typename }} }}")
        assert ui.wait_for_run(before).tags["dagster/sensor_name"] == "rebuild_stale"
        assert outdated(small_home) is None
        assert "STALE" not in {mark for marks in ui.marks(stale).values() for mark in marks}
        ui.see("assets/us_nowcast", "not_yet_reported", "asset")
