"""Deaths and population by state, as each release sees them."""

import polars as pl

from mortality_assets.assets.reference import HISTORY_VALUES, MONTH, VINTAGE, layer_history, layer_vintages
from mortality_assets.assets.weekly import DEATHS
from mortality_assets.graph import Noted, check, count, files, table, text
from mortality_assets.graph.columns import CAUSE, DATA_AS_OF, DATASET, WEEK_END, YEAR
from mortality_assets.methods.baselines import rates
from mortality_assets.methods.checks import state_audits
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.states import StateSettings
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.state_deaths import STATE_DEATHS, STATE_DEATHS_BY_CAUSE
from mortality_assets.sources.state_population import STATE_POPULATION
from mortality_assets.sources.wonder.state_history import STATE_HISTORY
from mortality_assets.vocabulary.states import NATION

STATE = text("state", "The full name of a state, or District of Columbia. New York includes New York City.")
_WEEKLY_FILES = files(STATE_DEATHS, STATE_DEATHS_BY_CAUSE)


def _newest(snapshots: list[Snapshot]) -> pl.DataFrame:
    newest = snapshots[-1]
    return newest.frame.with_columns(data_as_of=pl.lit(newest.as_of), dataset=pl.lit(newest.source))


@table(
    group="states",
    inputs={"snapshots": _WEEKLY_FILES},
    key=[CAUSE, STATE, WEEK_END],
    values=[DEATHS, DATA_AS_OF, DATASET],
)
def state_weekly_deaths(snapshots: list[Snapshot]) -> pl.DataFrame:
    """Deaths by week and the state where they occurred, from CDC's newest file on the release date."""
    return _newest(snapshots).filter(pl.col("state") != NATION)


@table(group="states", inputs={"snapshots": _WEEKLY_FILES}, key=[CAUSE, WEEK_END], values=[DEATHS, DATA_AS_OF, DATASET])
def nation_weekly_deaths(snapshots: list[Snapshot]) -> pl.DataFrame:
    """CDC's own national total from the file behind state_weekly_deaths. It includes the counts hidden there."""
    return _newest(snapshots).filter(state=NATION)


@table(group="states", inputs={"snapshots": files(STATE_HISTORY)}, key=[MONTH, STATE], values=HISTORY_VALUES)
def state_monthly_history(snapshots: list[Snapshot]) -> Noted:
    """Deaths by month and state of residence, from WONDER. Exports that overlap combine as in monthly_history."""
    return layer_history([snapshot.frame for snapshot in snapshots], ["state"])


@table(
    group="states",
    inputs={"snapshots": files(STATE_POPULATION)},
    key=[YEAR, STATE],
    values=[count("population", "Civilian residents on 1 July."), VINTAGE],
)
def state_population(snapshots: list[Snapshot]) -> pl.DataFrame:
    """Population by state. Each year comes from the newest Census vintage known on the release date."""
    return layer_vintages(snapshots)


@check(nation_weekly_deaths, inputs={"nation": nation_weekly_deaths, "snapshots": _WEEKLY_FILES})
def states_sum_to_nation(nation: pl.DataFrame, snapshots: list[Snapshot], settings: StateSettings) -> list[str]:
    """In every settled week, the states' deaths add up to CDC's national count."""
    return state_audits.sums_off_nation(snapshots[-1].frame.filter(pl.col("state") != NATION), nation, settings)


@check(state_monthly_history, inputs={"monthly": state_monthly_history})
def baseline_years_are_final(monthly: pl.DataFrame, settings: BaselineSettings) -> list[str]:
    """The last year that baselines may learn from has final counts. Provisional ones are low, and tilt a trend."""
    return rates.provisional_last_year(monthly, settings, ["state"])
