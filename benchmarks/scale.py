"""Ten times the releases: time, size, peak memory and the cookbook's queries. Without Dagster."""

import re
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figure import Figure, seconds
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.home import Home
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation, wednesdays
from mortality_assets.store.query import connect

_COOKBOOK = Path(__file__).parents[1] / "docs" / "cookbook.md"
_FEW, _MANY = 28, 280


def run() -> list[Figure]:
    """Each build has a process of its own, so that the peak memory is the build's."""
    with TemporaryDirectory() as name:
        few, many = (Home(Path(name) / str(count)) for count in (_FEW, _MANY))
        (few_time, _), (many_time, peak) = _measure(few, _FEW), _measure(many, _MANY)
        slowest = max(
            _query_seconds(many, sql) for sql in re.findall(r"```sql\n(.*?)```", _COOKBOOK.read_text(), re.DOTALL)
        )
        size = many.database.stat().st_size
    ratio = many_time / few_time
    measured = f"{ratio:.1f} times the time ({many_time:.0f} s, {few_time:.0f} s)"
    return [
        Figure(f"{_MANY} simulated releases against {_FEW}", measured, "at most 11 times", ratio <= 11),
        Figure(f"Database, {_MANY} releases", f"{size / 1e6:.0f} MB", "under 400 MB", size < 400e6),
        Figure(f"Peak memory, {_MANY} releases", f"{peak / 1e9:.2f} GB", "under 1.5 GB", peak < 1.5e9),
        Figure(f"Slowest cookbook query, {_MANY} releases", f"{slowest:.2f} s", "under 0.5 s", slowest < 0.5),
    ]


def _measure(home: Home, count: int) -> tuple[float, int]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(_fill, home, count).result()
        return pool.submit(_build, home).result()


def _fill(home: Home, count: int) -> None:
    sample = write_sample(Simulation(releases=wednesdays(date(2020, 11, 4), count)), home.root / "sample")
    if refused := [item.message for item in import_paths(home, [sample]) if item.outcome == "refused"]:
        raise RuntimeError("\n".join(refused))


def _build(home: Home) -> tuple[float, int]:
    elapsed = seconds(lambda: build(home))
    return elapsed, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _query_seconds(home: Home, sql: str) -> float:
    """On a new connection, so that DuckDB has cached nothing."""
    with connect(home) as connection:
        return seconds(lambda: connection.sql(sql).fetchall())
