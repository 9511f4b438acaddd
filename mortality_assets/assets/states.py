"""Completed and expected deaths by state."""

from datetime import date

import polars as pl

from mortality_assets.assets.state_inputs import (
    STATE,
    nation_weekly_deaths,
    state_monthly_history,
    state_population,
    state_weekly_deaths,
)
from mortality_assets.assets.weekly import DEATHS
from mortality_assets.graph import Noted, check, count, flag, history, integer, number, table
from mortality_assets.graph.columns import BASELINE, COMPLETION, DATA_AS_OF, DATASET, LAG, WEEK_END
from mortality_assets.methods.baselines import rates, state_expected
from mortality_assets.methods.checks import state_audits
from mortality_assets.methods.completion import stalled_reporting, state_completion
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.settings.states import MAX_WINDOW_WEEKS, StateSettings
from mortality_assets.vocabulary.weeks import lag

_VERSIONS = 2 * (MAX_WINDOW_WEEKS + 1)
"""Enough for the longest window, with a weekly release of each dataset."""
_STAND_IN = flag("stand_in", "Whether a published national factor of 2020 stands in, for want of earlier releases.")
_FLAGS = [
    flag("stalled", "Whether the state's reporting has stalled, so that the estimate is likely too low."),
    flag("catching_up", "Whether a backlog has inflated the state's factor, so that the estimate is likely too high."),
    _STAND_IN,
]


@table(
    group="states",
    inputs={"deaths": state_weekly_deaths},
    key=[STATE, WEEK_END],
    values=[LAG, DEATHS, DATA_AS_OF, DATASET],
)
def state_reporting_triangle(deaths: pl.DataFrame, release: date, settings: CompletionSettings) -> pl.DataFrame:
    """The diagonal that the release adds to the states' triangle: all causes, through completion.max_lag + 1."""
    return deaths.filter(lag() <= settings.max_lag + 1, cause="all", data_as_of=release).with_columns(lag())


@table(
    group="states",
    inputs={
        "states": history(state_reporting_triangle, last=_VERSIONS),
        "nation": history(nation_weekly_deaths, last=_VERSIONS),
        "current": nation_weekly_deaths,
    },
    key=[COMPLETION, STATE, LAG],
    values=[
        number("factor", "The state's final deaths over those reported by this lag."),
        number("national_factor", "The same for the nation."),
        number("credibility", "The weight of the state's own pairs at this lag. The rest is borrowed from the nation."),
        integer("pairs", "The state's development pairs at this lag, before trimming. Null for published factors."),
        _STAND_IN,
    ],
)
def state_completion_factors(
    states: pl.DataFrame,
    nation: pl.DataFrame,
    current: pl.DataFrame,
    general: CompletionSettings,
    settings: StateSettings,
) -> pl.DataFrame:
    """What to multiply a state's, or the nation's, reported deaths from all causes by."""
    return state_completion.completion_factors(
        state_completion.recent(states, current, settings),
        state_completion.recent(nation.filter(cause="all"), current, settings),
        general,
        settings,
    )


@table(
    group="states",
    inputs={
        "deaths": state_weekly_deaths,
        "factors": state_completion_factors,
        "triangle": history(state_reporting_triangle, last=_VERSIONS),
    },
    key=[COMPLETION, STATE, WEEK_END],
    values=[
        LAG,
        count("reported", "Deaths from all causes reported so far. Null where CDC hides a count of 1-9."),
        number("completed", "Deaths once all are reported, as estimated."),
        *_FLAGS,
    ],
)
def state_completed_deaths(
    deaths: pl.DataFrame, factors: pl.DataFrame, triangle: pl.DataFrame, settings: StateSettings
) -> Noted:
    """Deaths by state and week, with those not yet reported added, and a flag where reporting has stalled."""
    completed = state_completion.complete(deaths, factors)
    flagged = stalled_reporting.flag(completed, state_completion.recent(triangle, deaths, settings), settings)
    return Noted(flagged, state_audits.caveats(flagged))


@table(
    group="states",
    inputs={"completed": state_completed_deaths, "monthly": state_monthly_history, "people": state_population},
    key=[COMPLETION, BASELINE, STATE, WEEK_END],
    values=[
        LAG,
        number("actual", "Completed deaths from all causes that occurred in the state."),
        number("expected", "Expected deaths: those of its residents, times states.occurrence_ratios."),
        *_FLAGS,
    ],
)
def state_actual_to_expected(
    completed: pl.DataFrame,
    monthly: pl.DataFrame,
    people: pl.DataFrame,
    baseline: BaselineSettings,
    settings: StateSettings,
) -> Noted:
    """Actual and expected deaths by state and week, for every completion method and baseline.

    A/E is sum(actual) / sum(expected). See the macros `ae_by_state` and `nation_actual_to_expected`.
    Rates are crude, so an average baseline misses ageing and expects too few deaths: use a trend.
    """
    fits = state_expected.baseline_fits(monthly, people, baseline)
    expected = state_expected.weekly_expected(completed, fits, monthly, people, baseline, settings)
    cells = completed.rename({"completed": "actual"}).join(expected, on=["state", "week_end"])
    return Noted(cells, rates.ends_early(fits, baseline))


@check(
    state_actual_to_expected,
    inputs={"deaths": nation_weekly_deaths, "monthly": state_monthly_history, "people": state_population},
)
def not_carried_too_far(
    deaths: pl.DataFrame, monthly: pl.DataFrame, people: pl.DataFrame, settings: BaselineSettings
) -> list[str]:
    """No baseline is carried further past its last year than baseline.max_years_carried."""
    fits = state_expected.baseline_fits(monthly, people, settings)
    return rates.carried_too_far(fits, deaths["week_end"].sort()[-1].year, settings)


@check(state_actual_to_expected, inputs={"cells": state_actual_to_expected}, severity="error")
def expected_is_positive(cells: pl.DataFrame) -> list[str]:
    """No trend has run down to zero."""
    first = cells.filter(pl.col("expected") <= 0).group_by("baseline", "state").agg(pl.min("week_end"))
    return [
        f"{baseline} expects no deaths in {state} from the week ending {week}"
        for baseline, state, week in first.sort(first.columns).iter_rows()
    ]
