"""Expected deaths on Leavitt's averages and trends, and by quasi-Poisson regression."""

import polars as pl

from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.pipeline.stage import CELL, PERIOD_END, for_each_panel, if_any, stage
from mortality_assets.assets.reference import MONTH
from mortality_assets.graph import Noted, Table, number
from mortality_assets.graph.columns import BASELINE
from mortality_assets.methods import releases
from mortality_assets.methods.baselines.lines import expected_deaths, monthly_history
from mortality_assets.panels.base import Panel
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.frames import HISTORY, POPULATION

SETTLED_LAG = 26
"""Baselines learn from a panel's own periods once they have been reported for this many weeks."""
EXPECTED = number("expected", "Expected deaths from all causes.")
PREDICTION = [
    number(f"{side}_95", f"The {side} end of the 95% prediction interval, for quasi_poisson only. It cannot be summed.")
    for side in ("lower", "upper")
]


@for_each_panel
def months(panel: Panel) -> Table:
    @stage(
        panel,
        inputs={
            "counts": inputs.counts[panel.name],
            "places": inputs.places[panel.name],
            "imported": if_any(inputs.imported_history, panel, HISTORY),
        },
        key=[*CELL, MONTH],
        values=[number("deaths", "Deaths from all causes. A week that straddles two months is split by days.")],
    )
    def months(
        counts: pl.DataFrame, places: pl.DataFrame, imported: pl.DataFrame, settings: BaselineSettings
    ) -> pl.DataFrame:
        """What the averages and trends learn from: a place's imported history, or else its own settled periods."""
        return monthly_history(releases.settled(counts, places, SETTLED_LAG), imported, settings.last_year)

    return months


@for_each_panel
def lines(panel: Panel) -> Table:
    @stage(
        panel,
        inputs={
            "periods": inputs.periods[panel.name],
            "monthly": months[panel.name],
            "people": if_any(inputs.population, panel, POPULATION),
        },
        key=[BASELINE, *CELL, PERIOD_END],
        values=[EXPECTED, *PREDICTION],
    )
    def lines(periods: pl.DataFrame, monthly: pl.DataFrame, people: pl.DataFrame, settings: BaselineSettings) -> Noted:
        """Population x expected rate x seasonal factor, day by day, for each average and trend; and quasi_poisson."""
        cells, notes = expected_deaths(periods, monthly, people, settings)
        no_bounds = pl.DataFrame(schema={column.name: column.dtype for column in PREDICTION})
        return Noted(pl.concat([cells, no_bounds], how="diagonal"), notes)

    return lines
