"""Weekly deaths by state and for the nation, as views of the panel `states`."""

import polars as pl

from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.state_reference import STATE
from mortality_assets.assets.weekly import DEATHS
from mortality_assets.graph import check, files, view
from mortality_assets.graph.columns import CAUSE, DATA_AS_OF, DATASET, WEEK_END
from mortality_assets.methods.checks import state_audits
from mortality_assets.panels.states import STATES, newest_file
from mortality_assets.settings.states import StateSettings
from mortality_assets.sources.base import Snapshot
from mortality_assets.vocabulary.states import NATION

_INPUTS = {"counts": inputs.counts["states"], "places": inputs.places["states"]}
_WEEKS = "SELECT *, name AS state, period_end AS week_end FROM counts JOIN places USING (release_date, place)"


def _newest(snapshots: list[Snapshot]) -> pl.DataFrame:
    newest = newest_file(snapshots)
    return newest.frame.with_columns(data_as_of=pl.lit(newest.as_of), dataset=pl.lit(newest.source))


@view(
    group="states",
    inputs=_INPUTS,
    sql=f"{_WEEKS} WHERE parent IS NOT NULL",
    key=[CAUSE, STATE, WEEK_END],
    values=[DEATHS, DATA_AS_OF, DATASET],
)
def state_weekly_deaths(snapshots: list[Snapshot]) -> pl.DataFrame:
    """Deaths by week and the state where they occurred, from CDC's newest file on the release date."""
    return _newest(snapshots).filter(pl.col("state") != NATION)


@view(
    group="states",
    inputs=_INPUTS,
    sql=f"{_WEEKS} WHERE parent IS NULL",
    key=[CAUSE, WEEK_END],
    values=[DEATHS, DATA_AS_OF, DATASET],
)
def nation_weekly_deaths(snapshots: list[Snapshot]) -> pl.DataFrame:
    """CDC's own national total from the file behind state_weekly_deaths. It includes the counts hidden there."""
    return _newest(snapshots).filter(state=NATION)


@check(nation_weekly_deaths, inputs={"nation": nation_weekly_deaths, "snapshots": files(*STATES.sources)})
def states_sum_to_nation(nation: pl.DataFrame, snapshots: list[Snapshot], settings: StateSettings) -> list[str]:
    """In every settled week, the states' deaths add up to CDC's national count."""
    return state_audits.sums_off_nation(
        newest_file(snapshots).frame.filter(pl.col("state") != NATION), nation, settings
    )
