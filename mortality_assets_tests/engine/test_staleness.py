"""A reader of the published database is warned of whatever a build would change."""

from dataclasses import replace
from datetime import timedelta

from mortality_assets.engine import build
from mortality_assets.sample.files import write_sample
from mortality_assets.staleness import outdated
from mortality_assets_tests.servers import mortality
from mortality_assets_tests.support import SMALL, fill


def test_a_setting_that_matters_gives_a_warning_and_a_comment_none(small_home):
    small_home.settings_file.write_text("# A comment.")
    assert outdated(small_home) is None
    small_home.settings_file.write_text("[baseline]\nmax_years_carried = 9")
    assert "stale in 4 releases" in outdated(small_home)
    build(small_home)
    assert outdated(small_home) is None


def test_a_setting_that_no_table_reads_gives_a_warning_too(small_home):
    small_home.settings_file.write_text("[pull]\nattempts = 2")
    assert outdated(small_home).startswith("Not up to date: a setting")


def test_a_new_file_gives_a_warning(small_home, tmp_path):
    newer = SMALL.releases[-1] + timedelta(days=7)
    fill(small_home, write_sample(replace(SMALL, releases=(newer,)), tmp_path / "newer", only=["weekly"]))
    assert f"stale in release {newer}" in outdated(small_home)


def test_broken_settings_give_a_warning_and_no_error(small_home):
    small_home.settings_file.write_text("[baseline")
    assert "not valid TOML" in outdated(small_home)


def test_a_second_idle_build_loads_no_graph_yet_notices_a_lost_database(small_home):
    first, second = (mortality(small_home, "build", env={"PYTHONPROFILEIMPORTTIME": "1"}) for _ in range(2))
    assert first.stdout == second.stdout == "Nothing is stale. No run started.\n"
    assert "mortality_assets.assets" not in second.stderr
    small_home.database.unlink()
    assert "Published" in mortality(small_home, "build").stdout
