"""`mortality build` as a whole process: a full backfill, the same graph with empty assets, nothing, and one release.

The first released version, taken from Git's history, does the same work in the same turns.
"""

import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.figure import DATA, Figure, seconds
from mortality_assets.engine.importing import list_files
from mortality_assets.engine.shelf import Shelf
from mortality_assets.home import VARIABLE, Home
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation, wednesdays

CHECKOUT = Path(__file__).parents[1]
_FIRST_VERSION = "efcbe56"
_TURNS = int(os.environ.get("BENCHMARK_TURNS", "3"))


@dataclass(frozen=True)
class Program:
    """A checkout's `mortality`."""

    folder: Path

    def time(self, home: Home, *arguments: str | Path, module: str = "mortality_assets") -> float:
        """The seconds that a command takes."""
        environment = os.environ | {VARIABLE: str(home.root), "PYTHONPATH": str(self.folder)}
        command = [sys.executable, "-m", module, *map(str, arguments)]
        return seconds(
            lambda: subprocess.run(command, env=environment, cwd=self.folder, check=True, capture_output=True)
        )

    def homes(self, folder: Path, earlier: list[Path], new: list[Path]) -> tuple[Home, Home]:
        """A home with all files imported, and one in which all but the `new` ones are also built."""
        compileall.compile_dir(self.folder / "mortality_assets", quiet=1)  # as an installed package is
        unbuilt = Home(folder / "unbuilt")
        self.time(unbuilt, "import", *earlier)
        behind = copy_of(unbuilt, folder / "behind")
        self.time(behind, "build")
        for home in (unbuilt, behind):
            self.time(home, "import", *new)
        return unbuilt, behind

    def turn(self, unbuilt: Home, behind: Home) -> list[float]:
        """Times the backfill, a second build and the new release, in copies of the homes."""
        with TemporaryDirectory() as name:
            full, weekly = copy_of(unbuilt, Path(name, "full")), copy_of(behind, Path(name, "weekly"))
            return [self.time(home, "build") for home in (full, full, weekly)]


def copy_of(home: Home, folder: Path) -> Home:
    """A copy that a build cannot tell from the original."""
    return Home(shutil.copytree(home.root, folder, symlinks=True))


def run() -> list[Figure]:
    """The median of some turns. The new release is the newest weekly file, held back till then."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        source = DATA / "us"
        if not source.is_dir():
            simulation = Simulation(releases=wednesdays(date(2020, 11, 4), 28))
            source = write_sample(simulation, folder / "sample", only=("weekly", "history", "population", "causes"))
        newest = max((source / "weekly").iterdir())
        earlier = [file for file in list_files([source]) if file != newest]
        ours, first = Program(CHECKOUT), _first_version(folder / "first")
        homes = {
            program: program.homes(folder / f"homes_{number}", earlier, [newest])
            for number, program in enumerate(filter(None, (ours, first)))
        }
        shelf = Shelf(homes[ours][0])
        turns, empty = {program: [] for program in homes}, []
        for number in range(_TURNS):
            empty.append(ours.time(copy_of(homes[ours][0], folder / str(number)), module="benchmarks.empty_graph"))
            for program, pair in homes.items():
                turns[program].append(program.turn(*pair))
    (backfill, idle, one), bare = np.median(turns[ours], axis=0), np.median(empty)
    before = [f"; {_FIRST_VERSION} {time:.1f} s" for time in np.median(turns[first], axis=0)] if first else [""] * 3
    return [
        Figure(
            f"Full backfill of {len(shelf.releases)} {'simulated ' * shelf.simulated}releases, against the empty graph",
            f"{backfill / bare:.2f} times ({backfill:.1f} s, {bare:.1f} s{before[0]})",
            "at most 1.3",
            backfill <= 1.3 * bare,
        ),
        Figure(
            "Build with nothing stale, against the backfill",
            f"{idle / backfill:.1%} ({idle:.1f} s{before[1]})",
            "at most 2%",
            idle <= 0.02 * backfill,
        ),
        Figure(
            "One new release, against the backfill",
            f"{one / backfill:.1%} ({one:.1f} s{before[2]})",
            "at most 15%",
            one <= 0.15 * backfill,
        ),
    ]


def _first_version(folder: Path) -> Program | None:
    """None where Git or the history is absent."""
    try:
        command = ["git", "archive", _FIRST_VERSION, "mortality_assets"]
        archive = subprocess.run(command, cwd=CHECKOUT, check=True, capture_output=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return Program(folder)
