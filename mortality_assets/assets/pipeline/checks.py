"""Checks for damage in each panel's counts. They stand on the first table, so every result inherits a failure."""

import polars as pl

from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.pipeline.stage import Inputs, for_each_panel, stage_check
from mortality_assets.graph import Check, history
from mortality_assets.graph.nodes import Files
from mortality_assets.methods.checks import damage, reference
from mortality_assets.methods.checks.findings import errors, warnings
from mortality_assets.panels.base import Panel, Supply
from mortality_assets.settings.checks import CheckSettings

_SHARED_VERSIONS = 8
"""A panel of several datasets has a new version whenever one of them changes, so a dataset's last may lie far back."""


def _two_releases(panel: Panel) -> Inputs:
    counts, places = inputs.counts[panel.name], inputs.places[panel.name]
    last = _SHARED_VERSIONS if panel.named else 2
    return {
        "counts": counts,
        "places": places,
        "versions": history(counts, last=last),
        "dates": history(places, last=2 * last),
    }


def _reads_files(supply: Supply | None) -> bool:
    """What comes from a reference table is checked there."""
    return supply is not None and all(isinstance(item, Files) for item in supply.inputs.values())


@for_each_panel
def plausible_counts(panel: Panel) -> Check:
    table = inputs.counts[panel.name]

    @stage_check(panel, table, inputs={"counts": table, "places": inputs.places[panel.name]}, severity="error")
    def plausible_counts(counts: pl.DataFrame, places: pl.DataFrame, settings: CheckSettings) -> list[str]:
        """No count stands apart from its neighbours in time, sex and age, or contradicts a total that holds it."""
        return errors(damage.within_release(counts, places), settings)

    return plausible_counts


@for_each_panel
def plausible_changes(panel: Panel) -> Check:
    @stage_check(panel, inputs.counts[panel.name], inputs=_two_releases(panel), severity="error")
    def plausible_changes(
        counts: pl.DataFrame, places: pl.DataFrame, versions: pl.DataFrame, dates: pl.DataFrame, settings: CheckSettings
    ) -> list[str]:
        """Since the previous release, no rows are gone, and no count has changed more than late reports explain."""
        earlier = damage.previous_release(versions, dates)
        return errors(damage.between_releases(*earlier, counts, places), settings) if earlier else []

    return plausible_changes


@for_each_panel
def usual_counts(panel: Panel) -> Check:
    @stage_check(panel, inputs.counts[panel.name], inputs=_two_releases(panel))
    def usual_counts(
        counts: pl.DataFrame, places: pl.DataFrame, versions: pl.DataFrame, dates: pl.DataFrame, settings: CheckSettings
    ) -> list[str]:
        """Nothing looks like a closed registry, a stall, a disaster or a shorter download. Such data may be right."""
        return warnings(damage.unusual(damage.previous_release(versions, dates), counts, places), settings)

    return usual_counts


@for_each_panel
def plausible_history(panel: Panel) -> Check | None:
    if not _reads_files(panel.history):
        return None
    table = inputs.imported_history[panel.name]

    @stage_check(panel, table, inputs={"deaths": table}, severity="error")
    def plausible_counts(deaths: pl.DataFrame, settings: CheckSettings) -> list[str]:
        """No count stands apart from its neighbours in time, sex and age."""
        return errors(reference.in_history(deaths), settings)

    return plausible_counts


@for_each_panel
def plausible_population(panel: Panel) -> Check | None:
    if not _reads_files(panel.population):
        return None
    table = inputs.population[panel.name]

    @stage_check(panel, table, inputs={"people": table}, severity="error")
    def plausible_population(people: pl.DataFrame, settings: CheckSettings) -> list[str]:
        """No population stands apart from the years beside it."""
        return errors(reference.in_population(people), settings)

    return plausible_population
