"""The history of deaths, as WONDER exports it."""

from pathlib import Path

from mortality_assets.sample.simulation import Simulation

_COLUMNS = ("Notes", "Month", "Month Code", "Gender", "Gender Code", "Ten-Year Age Groups", "Ten-Year Age Groups Code")
_FOOTER = (
    "---",
    "Dataset: Underlying Cause of Death, 1999-2020",
    "Query Parameters:",
    "Title: SIMULATED deaths, not CDC data",
    "Group By: Month; Gender; Ten-Year Age Groups",
    "---",
)


def write(simulation: Simulation, folder: Path) -> None:
    """One export, by month, sex and ten-year age group."""
    lines = ["\t".join([*(f'"{name}"' for name in _COLUMNS), "Deaths", "Population", "Crude Rate"])]
    for month, sex, group, deaths in simulation.monthly_history.iter_rows():
        ages = ("< 1 year", "1") if group == "<1" else (f"{group} years", group)
        labels = (f"{month:%b., %Y}", f"{month:%Y/%m}", sex.title(), sex[0].upper(), *ages)
        lines.append("\t".join(["", *(f'"{label}"' for label in labels), str(deaths), *["Not Applicable"] * 2]))
    (folder / "simulated_history.txt").write_text("\n".join([*lines, *(f'"{line}"' for line in _FOOTER), ""]))
