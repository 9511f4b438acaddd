"""Expected deaths by the baselines that need only a panel's own periods."""

import polars as pl

from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.pipeline.lines import EXPECTED, SETTLED_LAG
from mortality_assets.assets.pipeline.stage import CELL, PERIOD_END, for_each_panel, if_any, stage
from mortality_assets.graph import Noted, Table
from mortality_assets.graph.columns import BASELINE
from mortality_assets.methods import releases
from mortality_assets.methods.baselines.forecasts import forecast
from mortality_assets.panels.base import Panel
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.frames import HISTORY, POPULATION


@for_each_panel
def forecasts(panel: Panel) -> Table:
    @stage(
        panel,
        inputs={
            "periods": inputs.periods[panel.name],
            "counts": inputs.counts[panel.name],
            "places": inputs.places[panel.name],
            "imported": if_any(inputs.imported_history, panel, HISTORY),
            "people": if_any(inputs.population, panel, POPULATION),
        },
        key=[BASELINE, *CELL, PERIOD_END],
        values=[EXPECTED],
    )
    def forecasts(
        periods: pl.DataFrame,
        counts: pl.DataFrame,
        places: pl.DataFrame,
        imported: pl.DataFrame,
        people: pl.DataFrame,
        settings: BaselineSettings,
    ) -> Noted:
        """Expected deaths by recent, counterfactual, karlinsky_kobak and farrington."""
        cells, reasons = forecast(periods, releases.settled(counts, places, SETTLED_LAG), imported, people, settings)
        grouped = reasons.group_by("baseline", "reason").len().sort("baseline", "reason")
        return Noted(cells, [f"{baseline}, for {count} places: {reason}" for baseline, reason, count in grouped.rows()])

    return forecasts
