"""A panel's deaths, history and population, as each release sees them."""

from collections.abc import Sequence
from functools import wraps
from typing import Any

import polars as pl

from mortality_assets.assets import reference, state_reference
from mortality_assets.assets.pipeline.stage import CELL, DAYS, PERIOD_END, PLACE, for_each_panel, stage
from mortality_assets.errors import MissingInput
from mortality_assets.graph import Column, Noted, Table, day, files, number, optional, text
from mortality_assets.graph.columns import CAUSE, DATA_AS_OF, DATASET, YEAR
from mortality_assets.methods import releases
from mortality_assets.panels.base import Panel, Supply
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.sources.base import Snapshot

DEATHS = number("deaths", "Deaths reported by the place's data_as_of. Null where the count is hidden or missing.")
_REFERENCE = {**vars(reference), **vars(state_reference)}


@for_each_panel
def places(panel: Panel) -> Table:
    @stage(
        panel,
        inputs={"snapshots": files(*panel.sources)},
        key=[PLACE],
        values=[
            text("name", "The place's name."),
            text("parent", "The place of the same panel whose count includes this one's."),
            DATASET,
            DATA_AS_OF,
            day("first_day", "The first day of its oldest period."),
            day("last_day", "The last day of its newest period."),
        ],
    )
    def places(snapshots: list[Snapshot]) -> pl.DataFrame:
        """A panel's places, and the file that each one's counts come from."""
        reading = panel.read(snapshots)
        return releases.with_extent(reading.places, reading.counts)

    return places


@for_each_panel
def counts(panel: Panel) -> Table:
    @stage(panel, inputs={"snapshots": files(*panel.sources)}, key=[CAUSE, *CELL, PERIOD_END], values=[DAYS, DEATHS])
    def counts(snapshots: list[Snapshot]) -> Noted:
        """Deaths as the publisher had them on the release date. The newest periods are far from complete."""
        reading = panel.read(snapshots)
        return Noted(releases.with_every_cell(reading.counts), reading.notes)

    return counts


@for_each_panel
def triangle(panel: Panel) -> Table:
    key = [DATA_AS_OF, CAUSE, *CELL, PERIOD_END]
    inputs = {"counts": counts[panel.name], "places": places[panel.name]}

    @stage(
        panel,
        inputs={**inputs, "snapshots": files(*panel.sources) if panel.earlier_reports else pl.DataFrame()},
        key=key,
        values=[DAYS, DEATHS, DATASET],
    )
    def triangle(
        counts: pl.DataFrame, places: pl.DataFrame, snapshots: list[Snapshot], settings: CompletionSettings
    ) -> pl.DataFrame:
        """The counts of the last year, with their dates. The distinct rows of all releases make the triangle."""
        earlier = [panel.earlier_reports(snapshots)] if panel.earlier_reports else []
        return releases.diagonals(counts, places, earlier, settings.max_lag)

    return triangle


@for_each_panel
def periods(panel: Panel) -> Table:
    @stage(panel, inputs={"counts": counts[panel.name]}, key=[PLACE, PERIOD_END], values=[DAYS])
    def periods(counts: pl.DataFrame) -> pl.DataFrame:
        """Each place's periods, through the end of the newest one's year, so that a year's releases share one fit."""
        return releases.periods_to_year_end(counts)

    return periods


def _supplied(
    panel: Panel, supply: Supply | None, name: str, about: str, key: Sequence[Column], values: Sequence[Column]
) -> Table | None:
    if supply is None:
        return None

    @wraps(supply.function)
    def supplied(**arguments: Any) -> pl.DataFrame:
        frame: pl.DataFrame = supply.function(**arguments)
        if frame.is_empty():
            raise MissingInput(f"The panel {panel.name} has no {name} file")
        if name == "population" and "published_population" not in frame.columns:
            return frame.with_columns(published_population="population")
        return frame

    supplied.__doc__ = about
    inputs = {key: optional(_REFERENCE[item]) if isinstance(item, str) else item for key, item in supply.inputs.items()}
    return stage(panel, inputs=inputs, key=key, values=values, name=name)(supplied)


@for_each_panel
def imported_history(panel: Panel) -> Table | None:
    about = "Deaths of earlier years, from another source than the panel's counts."
    values = [DAYS, number("deaths", "Deaths from all causes.")]
    return _supplied(panel, panel.history, "history", about, [*CELL, PERIOD_END], values)


@for_each_panel
def population(panel: Panel) -> Table | None:
    about = "The people at risk, in groups as fine as their source has them."
    values = [
        number("population", "The mean over the year, on one census base. Use it for trends."),
        number("published_population", "The same as published."),
    ]
    return _supplied(panel, panel.population, "population", about, [*CELL, YEAR], values)
