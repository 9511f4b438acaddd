"""What the macros for age-standardised rates need of a panel."""

import polars as pl

from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.pipeline.stage import PLACE, for_each_panel, if_any, stage
from mortality_assets.graph import Table, flag, integer, number, text
from mortality_assets.graph.columns import YEAR
from mortality_assets.methods.excess.standardised import weights
from mortality_assets.panels.base import Panel
from mortality_assets.vocabulary.frames import CELL, HISTORY


@for_each_panel
def standard_weights(panel: Panel) -> Table | None:
    if not panel.has_strata or panel.name not in inputs.population:
        return None

    @stage(
        panel,
        inputs={
            "counts": inputs.counts[panel.name],
            "imported": if_any(inputs.imported_history, panel, HISTORY),
            "people": inputs.population[panel.name],
        },
        key=[
            text("standard", "The standard population: us2000, esp2013 (European) or who."),
            PLACE,
            text("sex", "Whose rate it is: female, male or all."),
            text("age_group", "The age group of the death."),
            YEAR,
        ],
        values=[
            number("weight", "What one death adds to the year's rate per 100,000, on the population as published."),
            number("linked_weight", "The same on one census base."),
            integer("bands", "The age bands that the deaths, the population and the standard share."),
            flag("projected", "Whether the year's population is projected, for want of a published one."),
        ],
    )
    def standard_weights(counts: pl.DataFrame, imported: pl.DataFrame, people: pl.DataFrame) -> pl.DataFrame:
        """Turns deaths into age-standardised rates. See the macros standardised_rate and rolling_rate."""
        years = pl.concat(
            rows.select("place", year=pl.col("period_end").dt.year()).unique() for rows in (counts, imported)
        )
        cells = counts.select(CELL).unique()
        published = weights(cells, years, people.with_columns(population="published_population"))
        if people["population"].equals(people["published_population"]):
            return published.with_columns(linked_weight="weight")
        key = ["standard", *CELL, "year"]
        return published.join(
            weights(cells, years, people).select(*key, linked_weight="weight"), on=key, validate="1:1"
        )

    return standard_weights
