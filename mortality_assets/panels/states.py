"""The states, the District of Columbia and the nation, by week and by where the death occurred."""

from dataclasses import replace

import polars as pl

from mortality_assets.methods.releases import without_late_months
from mortality_assets.panels.base import Panel, Reading, Supply
from mortality_assets.panels.state_people import STATE_PEOPLE
from mortality_assets.panels.us import national_history
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.states import StateSettings
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.delphi import DELPHI_DEATHS
from mortality_assets.sources.state_deaths import STATE_DEATHS, STATE_DEATHS_BY_CAUSE
from mortality_assets.vocabulary.frames import ALL, HISTORY, NCHS
from mortality_assets.vocabulary.periods import as_months, as_weeks
from mortality_assets.vocabulary.places import UNITED_STATES, US_STATE_IDS
from mortality_assets.vocabulary.states import NATION

HISTORY_INPUTS = {"states": "state_monthly_history", "nation": "monthly_history"}
_CELL = {
    "place": pl.col("state").replace_strict({**US_STATE_IDS, NATION: UNITED_STATES}, return_dtype=pl.String),
    "sex": pl.lit(ALL),
    "age_group": pl.lit(ALL),
}


def newest_file(snapshots: list[Snapshot]) -> Snapshot:
    """The newest release. Of two of one date, that of the source listed first."""
    rank = {source.name: -n for n, source in enumerate(STATES.sources)}
    return max(snapshots, key=lambda snapshot: (snapshot.as_of, rank[snapshot.source]))


def _read(snapshots: list[Snapshot]) -> Reading:
    """CDC's national count includes those that it hides for the states."""
    newest = newest_file(snapshots)
    if newest.source == DELPHI_DEATHS.name:  # It archives the live dataset, so their releases make one triangle.
        newest = replace(newest, source=STATE_DEATHS.name)
    return by_state(newest.frame, newest)


def by_state(weeks: pl.DataFrame, origin: Snapshot) -> Reading:
    """The panel of some weeks by `state`, of which the nation is one."""
    counts = as_weeks(weeks).with_columns(**_CELL)
    places = (
        counts.select("place", name="state")
        .unique()
        .with_columns(
            parent=pl.when(pl.col("place") != UNITED_STATES).then(pl.lit(UNITED_STATES)),
            dataset=pl.lit(origin.source),
            data_as_of=pl.lit(origin.as_of),
        )
    )
    return Reading(places, counts)


def residents_history(states: pl.DataFrame, nation: pl.DataFrame, baseline: BaselineSettings) -> pl.DataFrame:
    """WONDER's months, by state of residence."""
    states = without_late_months(states, baseline.last_year)
    summed = _summed(states, "month", "deaths")
    parts = [as_months(rows).with_columns(**_CELL) for rows in ([states] if nation.height else [states, summed])]
    return pl.concat(
        part.select(HISTORY.names()).cast(HISTORY) for part in [*parts, national_history(nation, baseline)]
    )


def _history(
    states: pl.DataFrame, nation: pl.DataFrame, settings: StateSettings, baseline: BaselineSettings
) -> pl.DataFrame:
    """WONDER counts residents, and the weekly files count deaths where they occur."""
    ratios = {US_STATE_IDS[state]: ratio for state, ratio in settings.occurrence_ratios.items()}
    ratio = pl.col("place").replace_strict(ratios, default=1.0, return_dtype=pl.Float64)
    return residents_history(states, nation, baseline).with_columns(pl.col("deaths") * ratio)


def _summed(states: pl.DataFrame, period: str, *values: str) -> pl.DataFrame:
    """The nation, for want of its own file by sex and age, in the periods that have every state."""
    whole = states.drop_nulls(values).filter(pl.len().over(period) == len(US_STATE_IDS))
    return whole.group_by(period).agg(pl.col(values).sum()).with_columns(state=pl.lit(NATION))


STATES = Panel(
    name="states",
    sources=(STATE_DEATHS, STATE_DEATHS_BY_CAUSE, DELPHI_DEATHS),
    read=_read,
    history=Supply(_history, HISTORY_INPUTS),
    population=STATE_PEOPLE,
    family=NCHS,
    has_strata=False,
)
