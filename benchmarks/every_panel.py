"""What a week's release costs in a home that holds every panel, of which most have no new data."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.backfill import CHECKOUT, Program, copy_of
from benchmarks.figure import Figure
from mortality_assets.engine.importing import list_files
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation
from mortality_assets.vocabulary.weeks import WEEK

_TURNS = 3


def run() -> list[Figure]:
    """Adds a release by age and one by state to the demo's home, and to a home without the other panels."""
    simulation, program = Simulation(), Program(CHECKOUT)
    release = max(simulation.releases) + WEEK
    with TemporaryDirectory() as name:
        folder = Path(name)
        sample = write_sample(simulation, folder / "sample")
        week = write_sample(replace(simulation, releases=(release,)), folder / "week", only=("weekly", "states"))
        new = [file for file in list_files([week]) if str(release) in file.name]
        others = [sample / "countries", sample / "own"]
        times = []
        for label, left_out in (("every", []), ("two", others)):
            earlier = [part for part in sample.iterdir() if part.is_dir() and part not in left_out]
            _, behind = program.homes(folder / label, earlier, new)
            copies = (copy_of(behind, folder / f"{label}_{number}") for number in range(_TURNS))
            times.append(sorted(program.time(home, "build") for home in copies)[_TURNS // 2])
    every, two = times
    return [
        Figure(
            "A simulated release by age and by state in a home with every panel, against one with only those two",
            f"{every / two:.2f} times ({every:.1f} s, {two:.1f} s)",
            "at most 1.25",
            every <= 1.25 * two,
        )
    ]
