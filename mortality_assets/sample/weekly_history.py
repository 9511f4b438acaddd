"""A weekly history, for tests and benchmarks. It is left out of the demo, whose monthly fits are quicker."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from mortality_assets.sample.simulation import Simulation
from mortality_assets.vocabulary.ages import AGE_GROUPS
from mortality_assets.vocabulary.sexes import SEXES
from mortality_assets.vocabulary.weeks import mmwr_week, week_end, weeks_between

_GROUPS = ("MMWR Week", "Sex", "Ten-Year Age Groups")


def weekly_history(simulation: Simulation, first_year: int) -> pl.DataFrame:
    """`deaths` by `week_end`, `sex` and `age_group`, from a year's first week to the end of the history."""
    weeks = weeks_between(week_end(first_year, 1), date(simulation.history_years[-1], 12, 31))
    means = np.sum([[simulation.expected_on(week - timedelta(days=back)) for week in weeks] for back in range(7)], 0)
    cells = [(week, sex, group) for week in weeks for sex in SEXES for group in AGE_GROUPS]
    deaths = simulation.rng("weekly history").poisson(means.ravel())
    return pl.DataFrame(cells, schema=["week_end", "sex", "age_group"], orient="row").with_columns(deaths=deaths)


def write_wonder_export(history: pl.DataFrame, path: Path) -> Path:
    """The history as a final WONDER database exports it."""
    lines = ["\t".join(["Notes", *(f"{name}\t{name} Code" for name in _GROUPS), "Deaths"])]
    for week, sex, group, deaths in history.iter_rows():
        year, number = mmwr_week(week)
        when = (f"{year} Week {number:02} ending {week:%B %d, %Y}", f"{year}/{number:02}")
        ages = ("< 1 year", "1") if group == "<1" else (f"{group} years", group)
        lines.append("\t".join(["", *when, sex.title(), sex[0].upper(), *ages, str(deaths)]))
    footer = [
        "Dataset: Multiple Cause of Death, Single Race",
        "Query Parameters:",
        "Title: SIMULATED deaths, not CDC data",
        f"Group By: {'; '.join(_GROUPS)}",
    ]
    path.write_text("\n".join([*lines, *(f'"{line}"' for line in ["---", *footer, "---"]), ""]))
    return path
