"""The real webserver and daemon, driven from a real browser."""

import re

import pytest

from mortality_assets.automation.instance import open_instance
from mortality_assets.store.query import query
from mortality_assets_tests.servers import browser_page, graphql, running_ui, wait_for
from mortality_assets_tests.support import PORTFOLIO, SMALL

SELECTOR = 'repositoryLocationName: "mortality_assets.definitions", repositoryName: "__repository__"'
SENSOR = f'sensorSelector: {{{SELECTOR}, sensorName: "rebuild_stale"}}'


def sensor_state(url):
    state = "sensorState { id ticks(limit: 1) { status } }"
    return graphql(url, f"{{ sensorOrError({SENSOR}) {{ ... on Sensor {{ {state} }} }} }}")["sensorOrError"][
        "sensorState"
    ]


def launch(page, url, releases, button):
    page.goto(f"{url}/assets/portfolio_comparison")
    page.get_by_role("button", name="Materialize").first.click()
    page.get_by_role("button", name="Confirm").click()  # Dagster saw no run of the upstream assets.
    dialog = page.get_by_role("dialog")
    dialog.get_by_text("Select a partition or create one").click()
    for release in releases:
        page.get_by_test_id(f"menu-item-{release}").or_(page.get_by_role("menuitem", name=str(release))).first.click()
    dialog.get_by_text("Launch runs to materialize").click()  # Closes the menu.
    dialog.get_by_role("button", name=re.compile(button)).click()


@pytest.mark.servers
def test_one_partition_then_a_backfill_then_the_sensor_reach_the_published_database(small_home):
    first, second, third, last = SMALL.releases

    def wait_until_published(*releases):
        built = "SELECT DISTINCT release_date FROM portfolio_comparison ORDER BY 1"
        wait_for(lambda: tuple(query(small_home, built)["release_date"]) == releases, f"{releases} to be published")

    with browser_page() as page, running_ui(small_home) as url, open_instance(small_home) as instance:
        wait_for(lambda: sensor_state(url)["ticks"] == [{"status": "SKIPPED"}], "the sensor to find nothing stale")
        graphql(url, "mutation($id: String) { stopSensor(id: $id) { __typename } }", id=sensor_state(url)["id"])
        small_home.settings_file.write_text(PORTFOLIO)

        launch(page, url, [first], "Launch (1 )?run")
        wait_until_published(first)

        launch(page, url, [second, third], "Launch backfill")
        wait_until_published(first, second, third)

        graphql(url, f"mutation {{ startSensor({SENSOR}) {{ __typename }} }}")
        wait_until_published(first, second, third, last)

        wait_for(lambda: all(run.is_finished for run in instance.get_runs()), "the runs to end")
        runs = instance.get_runs(ascending=True)
        assert [run.is_success for run in runs] == [True] * 3
        assert runs[-1].tags["dagster/sensor_name"] == "rebuild_stale"
