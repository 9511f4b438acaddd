"""The history of deaths and of population by state."""

from datetime import date

import polars as pl

from mortality_assets.assets.reference import DEFAULT_BASELINE, HISTORY_VALUES, MONTH, VINTAGE, layer_history
from mortality_assets.errors import MissingInput
from mortality_assets.graph import Noted, check, count, files, number, table, text
from mortality_assets.graph.columns import YEAR
from mortality_assets.methods.baselines import census_bases, rates
from mortality_assets.methods.known_history import known_rows
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.state_population import STATE_POPULATION
from mortality_assets.sources.wonder.state_history import STATE_HISTORY

STATE = text("state", "The full name of a state, or District of Columbia. New York includes New York City.")


@table(group="states", inputs={"snapshots": files(STATE_HISTORY)}, key=[MONTH, STATE], values=HISTORY_VALUES)
def state_monthly_history(
    snapshots: list[Snapshot], release: date = date.max, settings: BaselineSettings = DEFAULT_BASELINE
) -> Noted:
    """Deaths by month and state of residence, from WONDER. Exports are dated and combined as in monthly_history."""
    if not (known := known_rows([snapshot.frame for snapshot in snapshots], "month", release, settings.last_year)):
        raise MissingInput(f"The imported history by state is all later than this release. {STATE_HISTORY.how_to_get}")
    return layer_history(known, ["state"])


@table(
    group="states",
    inputs={"snapshots": files(STATE_POPULATION)},
    key=[YEAR, STATE],
    values=[
        count("population", "Civilian residents on 1 July, as published."),
        VINTAGE,
        number("linked_population", "The same on the census base of baseline.last_year. Use it for trends."),
    ],
)
def state_population(snapshots: list[Snapshot], settings: BaselineSettings = DEFAULT_BASELINE) -> pl.DataFrame:
    """Population by state. Each year comes from the newest Census vintage known on the release date."""
    vintages = [snapshot.frame.with_columns(vintage=pl.lit(snapshot.part)) for snapshot in snapshots]
    return census_bases.link(vintages, ["state"], settings.last_year)


@check(state_monthly_history, inputs={"monthly": state_monthly_history})
def baseline_years_are_final(monthly: pl.DataFrame, settings: BaselineSettings) -> list[str]:
    """The last year that baselines may learn from has final counts. Provisional ones are low, and tilt a trend."""
    return rates.provisional_last_year(monthly, settings, ["state"])
