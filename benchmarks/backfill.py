"""`mortality build` as a whole process: a full backfill, the same graph with empty assets, nothing, and one release."""

import os
import subprocess
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figure import DATA, Figure, seconds
from mortality_assets.engine.importing import import_paths
from mortality_assets.engine.shelf import Shelf
from mortality_assets.home import VARIABLE, Home
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation, wednesdays


def run() -> list[Figure]:
    """Each time is a whole process's, with a new SQLite instance."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        source = DATA / "us"
        if not source.is_dir():
            source = write_sample(Simulation(releases=wednesdays(date(2020, 11, 4), 28)), folder / "sample")
        full, empty = Home(folder / "full"), Home(folder / "empty")
        for home in (full, empty):
            _import(home, source)
        label = f"{len(Shelf(full).releases)} {'simulated ' * Shelf(full).simulated}releases"
        bare = _time(empty, "benchmarks.empty_graph")
        backfill = _time(full, "mortality_assets", "build")
        idle = _time(full, "mortality_assets", "build")
        _import(full, _next_release(full, source, folder))
        one = _time(full, "mortality_assets", "build")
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
            f"{one / backfill:.1%} ({one:.0f} s)",
            "at most 20%",
            one <= 0.2 * backfill,
        ),
    ]


def _next_release(home: Home, source: Path, folder: Path) -> Path:
    """The newest weekly file again, dated two days later. Every table that reads weekly deaths sees a new version."""
    newest = max((source / "weekly").iterdir())
    day = max(record.as_of for record in Shelf(home).records if record.as_of and record.dataset == "vsak-wrfu")
    later = date.fromordinal(day.toordinal() + 2)
    text = newest.read_text(encoding="utf-8").replace(f"{day:%m/%d/%Y}", f"{later:%m/%d/%Y}")
    target = (source if source.is_relative_to(folder) else folder) / "next.csv"
    target.write_text(text, encoding="utf-8")
    return target


def _import(home: Home, path: Path) -> None:
    if problems := [item.message for item in import_paths(home, [path]) if item.outcome != "stored"]:
        raise RuntimeError("\n".join(problems))


def _time(home: Home, *arguments: str) -> float:
    environment = os.environ | {VARIABLE: str(home.root)}
    command = [sys.executable, "-m", *arguments]
    return seconds(lambda: subprocess.run(command, env=environment, check=True, capture_output=True))
