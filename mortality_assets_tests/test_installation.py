"""The package as others install it, away from the checkout. Its dependencies are lent from this environment."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from mortality_assets.engine.nodes import tables
from mortality_assets.home import Home
from mortality_assets.store.query import query
from mortality_assets_tests.servers import graphql, mortality, running_ui
from mortality_assets_tests.support import PORTFOLIO

CHECKOUT = Path(__file__).parents[1]
AWAY = {"PYTHONPATH": ""}
pytestmark = pytest.mark.servers


def call(*command, cwd=None):
    return subprocess.run(command, cwd=cwd, env=os.environ | AWAY, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository with the package's files as they are now."""
    folder = tmp_path_factory.mktemp("repository")
    shutil.copytree(CHECKOUT / "mortality_assets", folder / "mortality_assets")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(CHECKOUT / name, folder)
    for command in (
        ["init", "-q"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=", "commit", "-qm", "Test"],
    ):
        call("git", *command, cwd=folder)
    return folder


def wheel(repository, folder):
    call(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder, cwd=repository)
    return next(folder.glob("*.whl"))


def git_url(repository, folder):
    return f"mortality-assets @ git+{repository.as_uri()}"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_demo_and_ui_work(origin, repository, sample_home, home, tmp_path):
    """The demo finds most of its results stored, as the same code made them, and builds one asset."""
    demo_home = Home(shutil.copytree(sample_home.root, home.root / "demo", symlinks=True))
    demo_home.settings_file.write_text(PORTFOLIO)
    venv.create(tmp_path / "env", symlinks=True)
    python, program = tmp_path / "env/bin/python", (tmp_path / "env/bin/mortality",)
    next((tmp_path / "env/lib").glob("*/site-packages")).joinpath("lent.pth").write_text(sysconfig.get_path("purelib"))
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--no-cache", "--quiet")
    call(sys.executable, "-m", "uv", "pip", "install", "--python", python, *offline, origin(repository, tmp_path))
    assert str(tmp_path) in call(python, "-c", "import mortality_assets as m; print(m.__file__)", cwd=tmp_path)

    demo = mortality(home, "demo", program=program, env=AWAY, cwd=tmp_path)
    assert demo.returncode == 0, demo.stderr
    assert "Building 1 asset" in demo.stdout
    assert "SIMULATED excess deaths" in demo.stdout
    assert "mortality ui --demo" in demo.stdout
    assert not home.raw.exists()
    assert query(demo_home, "FROM releases")["up_to_date"].all()

    with running_ui(home, AWAY, program=program, arguments=["--demo"], cwd=tmp_path) as url:
        nodes = graphql(url, "{ assetNodes { assetKey { path } } }")["assetNodes"]
    assert {node["assetKey"]["path"][0] for node in nodes} == {*tables(), "sources"}
