"""A user's own package adds a table, a check, a source and settings. Its code counts as ours does."""

import os
import sys

import pytest

from mortality_assets.store.query import query
from mortality_assets_tests.servers import mortality

FILES = {
    "__init__.py": "",
    "scale.txt": "1",
    "helper.py": """
from pathlib import Path

OFFSET = 0

def adjust(value, settings):
    return value * int((Path(__file__).parent / "scale.txt").read_text()) + OFFSET + getattr(settings, "ex" + "tra")
""",
    "tables.py": '''
from datetime import date
import polars as pl
from mortality_assets.graph import check, files, number, table, text
from mortality_assets.settings import Section
from mortality_assets.sources.base import Dating, Parsed, Source
from . import helper

class OfficeSettings(Section):
    """The office."""
    section = "office"
    extra: int = 0

def parse(document):
    return Parsed(pl.DataFrame({"desks": [document.rows.height]}), date(2024, 1, 3))

DESKS = Source("desks", "Desks", "Ours.", "Count them.", Dating.RELEASE, lambda found: found.has("desk"), parse)

@table(group="office", inputs={"snapshots": files(DESKS)}, key=[text("room", "Room.")], values=[number("n", "Desks")])
def desks(snapshots, settings: OfficeSettings):
    """The office's desks."""
    return pl.DataFrame({"room": ["all"], "n": [helper.adjust(snapshots[0].frame.item(), settings)]})

@check(desks, inputs={"rows": desks})
def few(rows):
    """There are few."""
    return ["many"] if rows["n"].sum() > 2 else []
''',
}
BUILD = """
import sys
from pathlib import Path
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.home import Home
from mortality_assets.staleness import outdated
home = Home.locate()
import_paths(home, list(map(Path, sys.argv[1:])))
print(outdated(home))
print(sorted({outcome.node.name for outcome in build(home)}))
print(outdated(home))
"""


@pytest.fixture
def package(tmp_path):
    (folder := tmp_path / "code" / "office").mkdir(parents=True)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


def test_an_extension_is_built_and_rebuilt_when_it_really_changes(home, package, tmp_path):
    env = {"PYTHONPATH": os.pathsep.join([str(package.parent), *sys.path]), "MORTALITY_EXTENSIONS": "office"}

    def build(*paths):
        done = mortality(home, *paths, program=(sys.executable, "-c", BUILD), env=env)
        assert done.returncode == 0, done.stderr
        before, built, after = done.stdout.splitlines()
        assert after == "None"
        assert paths or (before == "None") == (built == "[]")
        return built, query(home, "SELECT n FROM latest.desks").item()

    def edit(name, old, new):
        (package / name).write_text((package / name).read_text().replace(old, new))

    both = "['desks', 'desks:few']"
    (tmp_path / "desks.csv").write_text("desk,colour\na,red\nb,blue\n")
    assert build(tmp_path / "desks.csv")[1] == 2
    edit("helper.py", "OFFSET = 0", "# A comment.\nOFFSET = (0)")
    assert build() == ("[]", 2)
    edit("helper.py", "(0)", "0 * 5")
    assert build() == ("['desks']", 2)
    edit("scale.txt", "1", "10")
    assert build() == (both, 20)
    home.settings_file.write_text("[office]\nextra = 1")  # No code names this key in full.
    assert build() == (both, 21)


def test_an_entry_point_names_an_extension(package, home):
    (about := package.parent / "office-1.0.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: office\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text("[mortality_assets.extensions]\noffice = office\n")
    env = {"PYTHONPATH": os.pathsep.join([str(package.parent), *sys.path])}
    assert "The office's desks." in mortality(home, "tables", env=env).stdout


def test_a_missing_extension_is_named(home):
    done = mortality(home, "status", env={"MORTALITY_EXTENSIONS": "nowhere"})
    assert done.returncode == 1
    assert "$MORTALITY_EXTENSIONS names 'nowhere', which is no module" in done.stderr
    assert "Traceback" not in done.stderr
