"""Completed deaths by the chain ladder, and by Leavitt's published factors."""

from datetime import timedelta

import polars as pl

from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.pipeline.stage import CELL, PERIOD_END, for_each_panel, stage
from mortality_assets.graph import Noted, Table, flag, history, integer, number, text
from mortality_assets.graph.columns import CAUSE, COMPLETION
from mortality_assets.methods.completion import completed as completing
from mortality_assets.methods.completion.factors import completion_factors, recent
from mortality_assets.methods.releases import distinct_reports
from mortality_assets.panels.base import Panel
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.settings.states import MAX_WINDOW_WEEKS, StateSettings

_VERSIONS = 2 * (MAX_WINDOW_WEEKS + 1)
"""Enough for the longest window, with a weekly release of each of two datasets."""
_VERSIONS_FOR_FLAGS = 8

STAND_IN = flag("stand_in", "Whether a first guess stands in at this lag or a later one, for want of earlier releases.")
FLAGS = [
    flag("stalled", "Whether the place's reporting has stalled, so that an estimate by factors is likely too low."),
    flag("catching_up", "Whether a backlog has inflated the place's factor, so that the estimate is likely too high."),
    STAND_IN,
]
PAIRS = integer("pairs", "Development pairs at this lag, before trimming. Null for published factors.")
CREDIBILITY = number("credibility", "The weight of the place's own pairs. The rest is borrowed from its parent.")


def _reports(versions: pl.DataFrame, places: pl.DataFrame, settings: StateSettings) -> pl.DataFrame:
    """Places that borrow from a parent can afford a shorter window, and so follow a change of pace sooner."""
    window = MAX_WINDOW_WEEKS if places["parent"].is_null().all() else settings.window_weeks
    # `recent` would drop these too, but only after every version had been compared.
    oldest = min(places["data_as_of"]) - timedelta(weeks=window)
    return recent(distinct_reports(versions.filter(pl.col("data_as_of") >= oldest)), places, window)


@for_each_panel
def factors(panel: Panel) -> Table:
    @stage(
        panel,
        inputs={"versions": history(inputs.triangle[panel.name], last=_VERSIONS), "places": inputs.places[panel.name]},
        key=[COMPLETION, CAUSE, *CELL, integer("lag", "Whole weeks since the period ended, or months for a month.")],
        values=[
            number("step", "Deaths reported by the next lag, over those reported by this one."),
            number("factor", "Final deaths over those reported by this lag."),
            PAIRS,
            CREDIBILITY,
            flag("step_stand_in", "Whether a first guess stands in for this lag's step."),
            STAND_IN,
        ],
    )
    def factors(
        versions: pl.DataFrame, places: pl.DataFrame, general: CompletionSettings, settings: StateSettings
    ) -> pl.DataFrame:
        """What to multiply a reported count by. Outside the US, a place has rows once its releases give some pairs."""
        reports = _reports(versions, places, settings)
        if reports.is_empty():
            return reports
        return completion_factors(reports, places, panel.family, general, settings.credibility_deaths)

    return factors


@for_each_panel
def completed(panel: Panel) -> Table:
    @stage(
        panel,
        inputs={
            "counts": inputs.counts[panel.name],
            "places": inputs.places[panel.name],
            "factors": factors[panel.name],
            "versions": history(inputs.triangle[panel.name], last=_VERSIONS_FOR_FLAGS),
        },
        key=[COMPLETION, CAUSE, *CELL, PERIOD_END],
        values=[
            number("completed", "Deaths once all are reported, as estimated."),
            text("reason", "Why there is no estimate."),
            *FLAGS,
        ],
    )
    def completed(
        counts: pl.DataFrame,
        places: pl.DataFrame,
        factors: pl.DataFrame,
        versions: pl.DataFrame,
        settings: StateSettings,
    ) -> Noted:
        """Counts times their factors, for the periods still being reported. Older periods are complete."""
        if factors.is_empty():
            return Noted(factors, [])
        cells = completing.complete(counts, places, factors, _reports(versions, places, settings), settings)
        return Noted(cells, completing.caveats(cells, places))

    return completed
