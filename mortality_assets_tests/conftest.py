import os
import shutil
from pathlib import Path

import pytest
from filelock import FileLock

from mortality_assets.engine import build
from mortality_assets.home import Home
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation
from mortality_assets_tests.support import SMALL, fill

DATA = Path(__file__).parents[2] / "shared" / "data"

os.environ["MORTALITY_OFFLINE"] = "1"
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"


@pytest.fixture(scope="session")
def data():
    """The real data, which is not part of the repository."""
    if not DATA.is_dir():
        pytest.skip("the real data is absent: it is read from ../shared/data")
    return DATA


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty home, which is also $MORTALITY_HOME."""
    monkeypatch.setenv("MORTALITY_HOME", str(tmp_path / "home"))
    return Home(tmp_path / "home")


@pytest.fixture(scope="session")
def simulation():
    """The demo's simulation."""
    return Simulation()


@pytest.fixture(scope="session")
def sample(simulation, tmp_path_factory):
    """The demo's files, in a folder for each writer. Do not change them."""
    return write_sample(simulation, tmp_path_factory.mktemp("sample"))


@pytest.fixture(scope="session")
def sample_home(sample, once):
    """A home with the whole sample built and published. Do not change it."""
    return Home(once("sample_home", lambda folder: build(fill(Home(folder), sample))))


@pytest.fixture(scope="session")
def real_home(data, once):
    """A home with the 28 real releases, history and population imported. `build(real_home, only=...)` what you need."""
    folders = [data / "us" / name for name in ("weekly", "history", "population")]
    return Home(once("real_home", lambda folder: fill(Home(folder), *folders)))


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """`once(name, make)` has `make` fill a folder, once for all parallel workers, and returns the folder."""
    base = tmp_path_factory.getbasetemp()
    root = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def run(name, make):
        with FileLock(root / f"{name}.lock"):
            if not (root / f"{name}.done").exists():
                make(root / name)
                (root / f"{name}.done").touch()
        return root / name

    return run


@pytest.fixture(scope="session")
def small_sample(tmp_path_factory):
    """Four simulated weekly releases, with history and population."""
    return write_sample(SMALL, tmp_path_factory.mktemp("small"), only=("weekly", "history", "population"))


@pytest.fixture
def small_home(small_sample, once, home):
    """A home of your own with the small sample, built and published."""
    built = once("small_home", lambda folder: build(fill(Home(folder), small_sample)))
    shutil.copytree(built, home.root, symlinks=True)
    return home
