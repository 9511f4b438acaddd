"""Writes a simulation's files."""

from collections.abc import Collection
from pathlib import Path

from mortality_assets.discovery import modules
from mortality_assets.engine.importing import SIMULATED_MARKER
from mortality_assets.sample.simulation import Simulation


def write_sample(simulation: Simulation, folder: Path, only: Collection[str] | None = None) -> Path:
    """Runs every writer, or those named, each into a folder of its name. Marks the whole as simulated."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / SIMULATED_MARKER).write_text("Every figure below this folder is simulated. None describes real deaths.\n")
    for writer in modules("mortality_assets.sample.writers"):
        name = writer.__name__.rpartition(".")[2]
        if only is None or name in only:
            (folder / name).mkdir(exist_ok=True)
            writer.write(simulation, folder / name)
    return folder
