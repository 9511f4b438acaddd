"""`mortality build` as a whole process: a full backfill, the same graph with empty assets, nothing, and one release."""

import compileall
import os
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import mortality_assets
from benchmarks.figure import DATA, Figure, seconds
from mortality_assets.engine.importing import import_paths, list_files
from mortality_assets.engine.shelf import Shelf
from mortality_assets.home import VARIABLE, Home
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation, wednesdays

_BUILD = ("mortality_assets", "build")
_TURNS = 3


def run() -> list[Figure]:
    """The median of some turns of whole processes. The new release is the newest weekly file, held back till then."""
    compileall.compile_dir(Path(mortality_assets.__file__).parent, quiet=1)  # as an installed package is
    with TemporaryDirectory() as name:
        folder = Path(name)
        source = DATA / "us"
        if not source.is_dir():
            source = write_sample(Simulation(releases=wednesdays(date(2020, 11, 4), 28)), folder / "sample")
        files, newest = list_files([source]), max((source / "weekly").iterdir())
        unbuilt, behind = Home(folder / "unbuilt"), Home(folder / "behind")
        _import(unbuilt, files)
        _import(behind, [file for file in files if file != newest])
        _time(behind, *_BUILD)
        _import(behind, [newest])
        label = f"{len(Shelf(unbuilt).releases)} {'simulated ' * Shelf(unbuilt).simulated}releases"
        bare, backfill, idle, one = np.median([_turn(unbuilt, behind) for _ in range(_TURNS)], axis=0)
    return [
        Figure(
            f"Full backfill of {label}, against the same graph with empty assets",
            f"{backfill / bare:.2f} times ({backfill:.0f} s, {bare:.0f} s)",
            "at most 1.5",
            backfill <= 1.5 * bare,
        ),
        Figure(
            "Build with nothing stale, against the backfill",
            f"{idle / backfill:.1%} ({idle:.1f} s)",
            "at most 5%",
            idle <= 0.05 * backfill,
        ),
        Figure(
            "One new release, against the backfill",
            f"{one / backfill:.1%} ({one:.1f} s)",
            "at most 20%",
            one <= 0.2 * backfill,
        ),
    ]


def _turn(unbuilt: Home, behind: Home) -> list[float]:
    """Times the empty graph, the backfill, a second build and the new release, in copies of the homes."""
    with TemporaryDirectory() as name:
        empty, full, weekly = (
            Home(shutil.copytree(home.root, Path(name, str(number)), symlinks=True))
            for number, home in enumerate((unbuilt, unbuilt, behind))
        )
        return [_time(empty, "benchmarks.empty_graph"), *(_time(home, *_BUILD) for home in (full, full, weekly))]


def _import(home: Home, files: list[Path]) -> None:
    if problems := [item.message for item in import_paths(home, files) if item.outcome != "stored"]:
        raise RuntimeError("\n".join(problems))


def _time(home: Home, *arguments: str) -> float:
    environment = os.environ | {VARIABLE: str(home.root)}
    command = [sys.executable, "-m", *arguments]
    return seconds(lambda: subprocess.run(command, env=environment, check=True, capture_output=True))
