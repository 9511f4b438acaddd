"""Checks for damage in the tables that only the United States has: history, population, causes and CDC's totals."""

import polars as pl

from mortality_assets.assets.causes import cause_deaths, national_cause_deaths
from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.reference import monthly_history, population
from mortality_assets.assets.sarima import sarima_history
from mortality_assets.assets.state_reference import state_monthly_history, state_population
from mortality_assets.discovery import Family
from mortality_assets.errors import MissingInput
from mortality_assets.graph import Check, Table, check, files
from mortality_assets.methods.checks import reference, sums
from mortality_assets.methods.checks.findings import errors
from mortality_assets.settings.checks import CheckSettings
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.weekly_deaths import TOTAL, WEEKLY_DEATHS
from mortality_assets.vocabulary import causes
from mortality_assets.vocabulary.frames import ALL
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK, as_months, as_weeks
from mortality_assets.vocabulary.places import UNITED_STATES


def _in_cells(frame: pl.DataFrame) -> pl.DataFrame:
    """Gives a table the columns place, sex and age_group."""
    labels = {"place": UNITED_STATES, "sex": ALL, "age_group": ALL}
    frame = frame.rename({"state": "place"}, strict=False)
    return frame.with_columns(pl.lit(label).alias(name) for name, label in labels.items() if name not in frame.columns)


def _monthly_check(table: Table) -> Check:
    @check(table, inputs={"monthly": table}, severity="error")
    def plausible_counts(monthly: pl.DataFrame, settings: CheckSettings) -> list[str]:
        """No count stands apart from its neighbours in time, sex and age."""
        if "cause" in monthly.columns:  # By month, a wave of COVID is as sharp as damage.
            monthly = monthly.filter(pl.col("cause") != causes.COVID, status="counted")
        return errors(reference.in_history(_in_cells(as_months(monthly))), settings)

    return plausible_counts


def _population_check(table: Table) -> Check:
    @check(table, inputs={"people": table}, severity="error")
    def plausible_population(people: pl.DataFrame, settings: CheckSettings) -> list[str]:
        """No population stands apart from the years beside it."""
        if "age" in people.columns:
            age = pl.col("age")
            is_open = age == age.max().over("year")
            people = people.with_columns(
                age_group=pl.when(is_open).then(pl.format("{}+", age)).otherwise(pl.format("{}-{}", age, age))
            ).drop("age")
        return errors(reference.in_population(_in_cells(people)), settings)

    return plausible_population


_MONTHLY = (monthly_history, state_monthly_history, cause_deaths, national_cause_deaths)
monthly_checks = Family({table.name: _monthly_check(table) for table in _MONTHLY})
population_checks = Family({table.name: _population_check(table) for table in (population, state_population)})


@check(sarima_history, inputs={"deaths": sarima_history}, severity="error")
def plausible_counts(deaths: pl.DataFrame, settings: CheckSettings) -> list[str]:
    """No count of a weekly history stands apart from its neighbours in time, sex and age."""
    return errors(reference.in_history(_in_cells(deaths.filter(days=DAYS_PER_WEEK))), settings)


@check(
    inputs.counts["us"],
    inputs={"places": inputs.places["us"], "snapshots": files(WEEKLY_DEATHS, required=False)},
    severity="error",
)
def cells_add_up(places: pl.DataFrame, snapshots: list[Snapshot], settings: CheckSettings) -> list[str]:
    """Each week's cells add up to the total row in CDC's own file."""
    if places["dataset"][0] != WEEKLY_DEATHS.name:
        raise MissingInput("WONDER's totals are compared on import")
    rows = _in_cells(as_weeks(snapshots[-1].frame))
    cells = rows.filter(pl.col("sex") != TOTAL, pl.col("age_group") != TOTAL)
    return errors(sums.cells_off_totals(cells, rows.filter(sex=TOTAL, age_group=TOTAL)), settings)
