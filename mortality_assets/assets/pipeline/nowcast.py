"""Completed deaths by the nowcast, with intervals."""

import polars as pl

from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.pipeline.stage import CELL, PERIOD_END, PLACE, for_each_panel, if_any, stage
from mortality_assets.graph import Table, files, history, number, text
from mortality_assets.graph.columns import CAUSE
from mortality_assets.methods.completion.nowcast_places import estimate
from mortality_assets.methods.completion.nowcast_strata import share_out
from mortality_assets.methods.releases import distinct_reports
from mortality_assets.panels.base import Panel
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.settings.nowcast import MOST_RELEASES, NowcastSettings
from mortality_assets.vocabulary.frames import HISTORY, TRIANGLE
from mortality_assets.vocabulary.periods import lag

ESTIMATE = number("estimate", "Deaths once all are reported, as estimated.")
BOUNDS = [
    number(f"{side}_{level}", f"The {side} end of the {level}% interval, for nowcast only. Bounds cannot be summed.")
    for level in (50, 95)
    for side in ("lower", "upper")
]


@for_each_panel
def nowcast(panel: Panel) -> Table:
    own_files = files(*panel.sources)
    peers = history(inputs.triangle[panel.peer], last=MOST_RELEASES, through=own_files) if panel.peer else None

    @stage(
        panel,
        inputs={
            "counts": inputs.counts[panel.name],
            "places": inputs.places[panel.name],
            "versions": history(inputs.triangle[panel.name], last=MOST_RELEASES),
            "imported": if_any(inputs.imported_history, panel, HISTORY),
            "peers": peers or TRIANGLE.to_frame(),
        },
        key=[CAUSE, PLACE, PERIOD_END],
        values=[
            ESTIMATE,
            *BOUNDS,
            *(
                number(f"error_{n}", f"Part {n} of the standard error, in deaths. It adds across a place's periods.")
                for n in (1, 2, 3)
            ),
            number("own_error", "The part of the standard error that is independent of other periods'."),
            text("reason", "Why there is no estimate."),
        ],
    )
    def nowcast(
        counts: pl.DataFrame,
        places: pl.DataFrame,
        versions: pl.DataFrame,
        imported: pl.DataFrame,
        peers: pl.DataFrame,
        settings: NowcastSettings,
        completion: CompletionSettings,
    ) -> pl.DataFrame:
        """Each place's final deaths in the periods still being reported. A period without a row is complete."""
        shared = distinct_reports(peers.join(places, on="place", how="semi"))
        rows = estimate(counts, places, distinct_reports(versions), imported, shared, panel.family, settings)
        if panel.family is None:  # Its series may have ended long before their date, so lags say little.
            return rows
        dates = places.select("place", "data_as_of")
        return rows.join(dates, on="place", validate="m:1").filter(lag() <= completion.max_lag).drop("data_as_of")

    return nowcast


@for_each_panel
def nowcast_cells(panel: Panel) -> Table | None:
    if not panel.has_strata:
        return None

    @stage(
        panel,
        inputs={
            "counts": inputs.counts[panel.name],
            "places": inputs.places[panel.name],
            "totals": nowcast[panel.name],
        },
        key=[CAUSE, *CELL, PERIOD_END],
        values=[ESTIMATE, *BOUNDS],
    )
    def nowcast_cells(
        counts: pl.DataFrame, places: pl.DataFrame, totals: pl.DataFrame, settings: NowcastSettings
    ) -> pl.DataFrame:
        """The nowcast by sex and age, for places that have them. A period's cells add up to its total."""
        return share_out(counts, places, totals, panel.family, settings)

    return nowcast_cells
