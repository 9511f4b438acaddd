"""Countries that two panels hold. The comparison is a table of its own, so that no panel depends on another."""

import inspect

import polars as pl

from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.pipeline.lines import SETTLED_LAG
from mortality_assets.assets.pipeline.stage import PANEL, PLACE, for_each_panel, stage
from mortality_assets.errors import MissingInput
from mortality_assets.graph import Table, check, number, optional, table, text
from mortality_assets.graph.columns import YEAR
from mortality_assets.methods import agreement, releases
from mortality_assets.panels.base import Panel

_DEATHS = number("deaths", "Deaths from all causes. A week that straddles the new year is split by days.")


@for_each_panel
def years(panel: Panel) -> Table | None:
    if panel.named:  # A user's labels are not our ids.
        return None

    @stage(
        panel,
        inputs={"counts": inputs.counts[panel.name], "places": inputs.places[panel.name]},
        key=[PLACE, YEAR],
        values=[_DEATHS],
    )
    def years(counts: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
        """Deaths in each whole calendar year that is settled, for the places that are part of no other."""
        countries = places.filter(pl.col("parent").is_null())
        return agreement.whole_years(releases.settled(counts, countries, SETTLED_LAG))

    return years


def differences_between_panels(**panels: pl.DataFrame) -> pl.DataFrame:
    """A country's yearly deaths in each two panels that hold it."""
    pairs = agreement.differences(pl.concat(panels.values()))
    if pairs.is_empty():
        raise MissingInput("No two panels hold a whole year of the same country")
    return pairs


# The graph matches a function's parameters to its inputs, and there is one input for each panel.
vars(differences_between_panels)["__signature__"] = inspect.Signature(
    [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in years]
)
DIFFERENCES = table(
    group="comparisons",
    inputs={name: optional(years[name]) for name in years},
    key=[PLACE, YEAR, PANEL, text("other_panel", "The panel that it is compared with.")],
    values=[
        _DEATHS,
        number("other_deaths", "The same in the other panel."),
        number("difference", "deaths over other_deaths, less 1."),
    ],
)(differences_between_panels)


@check(DIFFERENCES, inputs={"pairs": DIFFERENCES})
def panels_agree(pairs: pl.DataFrame) -> list[str]:
    """Two panels give a country's yearly deaths within 3%."""
    return agreement.large_differences(pairs)
