import zipfile
from datetime import date

import pytest

from mortality_assets.assets.completion import completed_deaths
from mortality_assets.engine import build
from mortality_assets.errors import StoreError
from mortality_assets.home import Home
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation, wednesdays
from mortality_assets.store.backup import back_up, restore
from mortality_assets.store.query import query
from mortality_assets.store.raw import RawStore
from mortality_assets_tests.support import fill


@pytest.fixture
def backup(home, tmp_path):
    simulation = Simulation(releases=wednesdays(date(2020, 2, 5), 2))
    fill(home, write_sample(simulation, tmp_path / "files", only=["weekly"]))
    home.settings_file.write_text("[completion]\nmax_lag = 2\n")
    assert back_up(home, tmp_path / "backup.zip") == 2
    return tmp_path / "backup.zip"


def test_a_restored_home_builds_the_same_results(home, backup, tmp_path):
    other = Home(tmp_path / "other")
    restore(other, backup)
    assert RawStore(other).records() == RawStore(home).records()
    for each in (home, other):
        build(each, only=[completed_deaths])
    ours, theirs = (query(each, "FROM completed_deaths ORDER BY ALL") for each in (home, other))
    assert ours.height and ours.equals(theirs)


def test_nothing_is_overwritten(home, backup):
    with pytest.raises(StoreError, match="exists already"):
        back_up(home, backup)
    with pytest.raises(StoreError, match="holds imported files already"):
        restore(home, backup)


def test_a_damaged_raw_file_makes_no_backup(home, backup):
    next((home.raw / "files").iterdir()).write_bytes(b"rot")
    with pytest.raises(StoreError, match="damaged"):
        back_up(home, backup.with_name("second.zip"))
    assert not list(backup.parent.glob("*second*"))


@pytest.mark.parametrize("harm", ["cut short", "one file lost", "another kind of zip"])
def test_an_unsound_backup_restores_nothing(backup, tmp_path, harm):
    with zipfile.ZipFile(backup) as sound, zipfile.ZipFile(tmp_path / "bad.zip", "w") as bad:
        for name in {"one file lost": sound.namelist()[:-1]}.get(harm, ["settings.toml"]):
            bad.writestr(name, sound.read(name))
    if harm == "cut short":
        (tmp_path / "bad.zip").write_bytes(backup.read_bytes()[:-200])
    other = Home(tmp_path / "other")
    with pytest.raises(StoreError, match=r"bad\.zip: not a"):
        restore(other, tmp_path / "bad.zip")
    assert not RawStore(other).records() and "\nmax_lag = 2" not in other.settings_file.read_text()
