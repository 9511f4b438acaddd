"""A small simulated file for each source that the demo's sample leaves out."""

from datetime import date

import polars as pl

from mortality_assets.sample.simulation import Simulation
from mortality_assets.sample.states import StateSimulation
from mortality_assets.sample.weekly_history import weekly_history, write_wonder_export
from mortality_assets.sample.writers.causes import wonder_export
from mortality_assets.sample.writers.states import release_table
from mortality_assets.vocabulary.ages import AGE_GROUPS
from mortality_assets.vocabulary.states import STATE_BY_FIPS
from mortality_assets_tests.pull import delphi_service
from mortality_assets_tests.pull.wonder_files import export, weekly_rows
from mortality_assets_tests.sources import country_files
from mortality_assets_tests.sources.saving import Table

SUNDAY = date(2021, 2, 7)
SIMULATION = Simulation(releases=(SUNDAY,), first_week=date(2020, 12, 19), history_years=(2019,))
BY_CAUSE = {
    "State": "Jurisdiction of Occurrence",
    "Total Deaths": "All Cause",
    "COVID-19 Deaths": "COVID-19 (U071, Multiple Cause of Death)",
}


def by_week_and_state(*parameters):
    """WONDER's export of two weeks, with 100 deaths in each state, and its Total rows."""
    header = ["Notes", "MMWR Week", "MMWR Week Code", "Residence State", "Residence State Code", "Deaths"]
    rows = []
    for week in ("03", "04"):
        when = [f"2021 Week {week} (provisional)", f"2021/{week}"]
        rows += [["", *when, state, f"{code:02d}", "100"] for code, state in STATE_BY_FIPS.items()]
        rows.append(["Total", *when, "", "", "5100"])
    footer = [
        *("---", "Dataset: Provisional Mortality Statistics, 2018 through Last Week", "Query Parameters:", *parameters),
        *("Group By: MMWR Week; Residence State", "Show Zero Values: True", "Show Suppressed: True", "---"),
        "1. Deaths occurring through January 30, 2021 as of February 07, 2021.",
    ]
    return Table(header, [*rows, ["Total", "", "", "", "", "10200"]], [[line] for line in footer])


def write(folder):
    write_wonder_export(weekly_history(SIMULATION, 2019).head(22 * 6), folder / "weekly_history.txt")
    states = release_table(StateSimulation(SIMULATION).reported(SUNDAY), SUNDAY)
    months = pl.DataFrame({"month": [date(2020, 1, 1), date(2020, 2, 1)], "deaths": [8_215, 7_604]})
    diabetes = ["UCD - ICD-10 113 Cause List: #Diabetes mellitus (E10-E14)"]
    bands = "0-14,15-64,65-74,75-84,85+,Total"
    texts = {
        "weekly.txt": export(weekly_rows(SIMULATION, SUNDAY), SUNDAY),
        "by_place.txt": by_week_and_state().text("\t"),
        "delphi.csv": delphi_service.small_file(),
        "states.csv": states.drop("Group", "Percent of Expected Deaths").rename(BY_CAUSE).write_csv(),
        "causes.txt": wonder_export(months, diabetes, dataset="Provisional Mortality Statistics")
        + '"Query Date: Feb 11, 2021"\n',
        "stmf.csv": f"CountryCode,Year,Week,Sex,{bands},{bands}\n"
        "USA,2015,53,m,301.5,9020,6030,7040,7050,29441.5,0.001,0.004,0.02,0.06,0.16,0.009\n"
        "USA,2015,53,f,240.25,5502,4303,6404,12005,28454.25,0.001,0.003,0.01,0.04,0.14,0.009\n",
        "by_age.csv": "place_id,data_as_of,sex,age,covid_deaths\n"
        + "".join(
            f"XA01,2021-02-13,{sex},{group},{15 * number**2}\n"
            for sex in ("female", "male")
            for number, group in enumerate(AGE_GROUPS)
        ),
    }
    for name, text in (texts | country_files.TEXTS).items():
        (folder / name).write_text(text, newline="")
    return list(folder.iterdir())
