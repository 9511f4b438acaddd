"""Weekly releases of `r8kw-7aab`, and the states' history and population, in their publishers' layouts."""

from datetime import date
from pathlib import Path

import polars as pl

from mortality_assets.sample.simulation import Simulation
from mortality_assets.sample.states import StateSimulation
from mortality_assets.sources.census import ALL_AGES
from mortality_assets.vocabulary.states import MAX_HIDDEN, NATION, STATE_BY_FIPS

_FOOTER = (
    "---",
    "Dataset: Underlying Cause of Death, 1999-2020",
    "Query Parameters:",
    "Title: SIMULATED deaths, not CDC data",
    "Group By: State; Month",
    "---",
)


def write(simulation: Simulation, folder: Path) -> None:
    """One file for each release, one WONDER export and one Census vintage."""
    states = StateSimulation(simulation)
    for release in simulation.releases:
        release_table(states.reported(release), release).write_csv(folder / f"simulated_r8kw-7aab_{release}.csv")
    (folder / "simulated_state_history.txt").write_text(history_text(states.monthly_history))
    years = simulation.history_years
    people = {f"POPEST{year}_CIV": states.population(year) for year in years}
    places = pl.DataFrame({"STATE": list(STATE_BY_FIPS), "NAME": list(STATE_BY_FIPS.values())})
    places.with_columns(SEX=0, AGE=ALL_AGES, **people).write_csv(folder / f"simulated_sc-est{years[-1]}-agesex-civ.csv")


def release_table(reported: pl.DataFrame, release: date) -> pl.DataFrame:
    """`StateSimulation.reported` as CDC exports it: the nation first, New York City apart, and small counts blank."""
    counts = pl.col("all", "covid")
    nation = reported.group_by("week_end", maintain_order=True).agg(counts.sum()).with_columns(state=pl.lit(NATION))
    new_york = reported.filter(state="New York")
    rows = pl.concat(
        [
            nation.select(reported.columns),
            reported.filter(pl.col("state") != "New York"),
            new_york.with_columns(counts - counts // 3),
            new_york.with_columns(counts // 3, state=pl.lit("New York City")),
        ]
    ).with_columns(pl.when((pl.col("state") == NATION) | ~counts.is_between(1, MAX_HIDDEN)).then(counts))
    return rows.select(
        pl.lit(f"{release:%m/%d/%Y}").alias("Data as of"),
        pl.lit("By Week").alias("Group"),
        pl.col("week_end").dt.strftime("%m/%d/%Y").alias("Week Ending Date"),
        pl.col("state").alias("State"),
        pl.col("covid").alias("COVID-19 Deaths"),
        pl.col("all").alias("Total Deaths"),
        pl.lit(None).alias("Percent of Expected Deaths"),
    )


def history_text(monthly: pl.DataFrame) -> str:
    """`StateSimulation.monthly_history` as WONDER exports it."""
    codes = {state: f"{code:02}" for code, state in STATE_BY_FIPS.items()}
    table = monthly.select(
        pl.lit(None).alias("Notes"),
        pl.col("state").alias("State"),
        pl.col("state").replace_strict(codes).alias("State Code"),
        pl.col("month").dt.strftime("%b., %Y").alias("Month"),
        pl.col("month").dt.strftime("%Y/%m").alias("Month Code"),
        pl.col("deaths").alias("Deaths"),
    )
    return table.write_csv(separator="\t", quote_style="non_numeric") + "".join(f'"{line}"\n' for line in _FOOTER)
