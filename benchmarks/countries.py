"""The whole World Mortality Dataset, and a simulated file the size of Eurostat's `demo_r_mwk_05`. Without Dagster."""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pycountry

from benchmarks.figure import DATA, Figure
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.home import Home
from mortality_assets.sample.countries import Population
from mortality_assets.sample.simulation import Simulation
from mortality_assets.sample.writers.countries import world_mortality
from mortality_assets.store.query import query

_AS_OF = date(2026, 11, 2)
_AGES = ["Y_LT5", *(f"Y{age}-{age + 4}" for age in range(5, 90, 5)), "Y_GE90"]
_EUROSTAT_COUNTRIES = 40


def run() -> list[Figure]:
    """Each has a process of its own, so that the peak memory is its own."""
    return [measure_world(), measure_eurostat()]


def measure_world() -> Figure:
    """The real file, or 127 simulated countries."""
    return _measure(_world_file, "World Mortality Dataset", seconds=30, gigabytes=1)


def measure_eurostat() -> Figure:
    """40 countries by 20 age groups, 3 sexes and 1,400 weeks."""
    return _measure(_eurostat_file, "Eurostat's demo_r_mwk_05", seconds=180, gigabytes=3)


def _measure(write: Callable[[Path], Path], title: str, *, seconds: int, gigabytes: int) -> Figure:
    with TemporaryDirectory() as name, ProcessPoolExecutor(1, get_context("spawn")) as pool:
        path, home = write(Path(name)), Home(Path(name) / "home")
        cpu, wall, peak = pool.submit(_import_and_build, home, path).result()
        places = query(home, "SELECT count(DISTINCT place) FROM estimated_deaths").item()
    return Figure(
        f"Import and build {title} ({places} {'simulated ' * path.name.startswith('simulated')}countries)",
        f"{cpu:.0f} s of CPU ({wall:.0f} s in all), {peak / 1e9:.2f} GB",
        f"under {seconds} s and {gigabytes} GB",
        cpu < seconds and peak < gigabytes * 1e9,
    )


def _import_and_build(home: Home, path: Path) -> tuple[float, float, int]:
    cpu, wall = time.process_time(), time.perf_counter()
    if refused := [item.message for item in import_paths(home, [path], as_of=_AS_OF) if item.outcome == "refused"]:
        raise RuntimeError("\n".join(refused))
    build(home)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.process_time() - cpu, time.perf_counter() - wall, peak


def _world_file(folder: Path) -> Path:
    if real := sorted(DATA.glob("countries/world_mortality_*")):
        return real[-1]
    countries = tuple(
        Population(country.alpha_3, country.name, 300, 0.3, monthly=n >= 52)
        for n, country in enumerate(list(pycountry.countries)[:127])
    )
    path = folder / "simulated_world_mortality.csv"
    world_mortality(Simulation(), countries, date(2024, 12, 31)).write_csv(path)
    return path


def _eurostat_file(folder: Path) -> Path:
    simulation = Simulation()
    rng = simulation.rng("eurostat")
    weeks = Population("", "", 600, 0.3, first_year=2000).periods(simulation, _AS_OF)
    shares = np.exp(0.35 * np.arange(len(_AGES)))
    means = np.outer(shares / shares.sum() / 2, weeks["reported"].to_numpy())
    lines = ["\t".join(["freq,age,sex,unit,geo\\TIME_PERIOD", *weeks["period_end"].dt.strftime("%G-W%V ")])]
    for country in [country for country in pycountry.countries if country.alpha_2 > "F"][:_EUROSTAT_COUNTRIES]:
        female, male = rng.poisson([means, means])
        for sex, deaths in (("F", female), ("M", male), ("T", female + male)):
            for age, counts in zip(["TOTAL", *_AGES], [deaths.sum(axis=0), *deaths], strict=True):
                lines.append("\t".join([f"W,{age},{sex},NR,{country.alpha_2}", *(f"{count} " for count in counts)]))
    path = folder / "simulated_demo_r_mwk_05.tsv"
    path.write_text("\n".join(lines) + "\n")
    return path
