"""The manual's reader and declaration are all that a new panel needs."""

import os
import re
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import polars as pl
import pytest

from mortality_assets.home import Home
from mortality_assets.store.query import query

ROOT = Path(__file__).parents[1]
BUILD = """
import datetime, pathlib
from mortality_assets.engine import build, importing
from mortality_assets.home import Home
home = Home(pathlib.Path("home").absolute())
importing.import_paths(home, [pathlib.Path("simulated_cantons.csv")], as_of=datetime.date(2021, 1, 5))
build(home)
"""


def test_the_manuals_panel_gets_the_whole_pipeline(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "extending.md").read_text("utf-8"), re.DOTALL)
    package = shutil.copytree(ROOT / "mortality_assets", tmp_path / "mortality_assets")
    for folder, mark in (("sources", "= Source("), ("panels", "= Panel(")):
        (package / folder / "cantons.py").write_text(next(block for block in blocks if mark in block))
    weeks = pl.date_range(date(2014, 1, 5), date(2020, 12, 27), "1w", eager=True)
    deaths = pl.when(pl.col("week") == date(2020, 4, 5)).then(1000).otherwise(700)
    rows = pl.DataFrame({"canton": "Uri", "week": weeks}).with_columns(died=deaths)
    rows.write_csv(tmp_path / "simulated_cantons.csv")
    subprocess.run(
        [sys.executable, "-c", BUILD], cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}, check=True
    )
    (week,) = query(Home(tmp_path / "home"), "FROM excess('Uri', '2020-03-30', '2020-04-05')").to_dicts()
    assert (week["panel"], week["verdict"]) == ("cantons", "above")
    assert week["excess"] == pytest.approx(300, abs=15)
