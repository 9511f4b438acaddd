"""Completed and expected deaths by state, as views of the panel `states`."""

from datetime import date

import polars as pl

from mortality_assets.assets.completion import LAG_SQL
from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.pipeline.factors import CREDIBILITY, FLAGS, PAIRS, STAND_IN, completed, factors
from mortality_assets.assets.pipeline.lines import lines
from mortality_assets.assets.pipeline.nowcast import nowcast
from mortality_assets.assets.state_inputs import nation_weekly_deaths, state_weekly_deaths
from mortality_assets.assets.state_reference import STATE, state_monthly_history, state_population
from mortality_assets.assets.weekly import DEATHS
from mortality_assets.compat import state_completion, state_expected
from mortality_assets.graph import Noted, check, count, history, number, view
from mortality_assets.graph.columns import BASELINE, COMPLETION, DATA_AS_OF, DATASET, LAG, WEEK_END
from mortality_assets.methods.baselines import rates
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.settings.states import StateSettings
from mortality_assets.vocabulary.weeks import lag

_PLACES = inputs.places["states"]
_STATES = "(SELECT release_date, place, name AS state FROM places WHERE parent IS NOT NULL)"


@view(
    group="states",
    inputs={"deaths": state_weekly_deaths, "factors": factors["states"]},
    sql=f"""
        FROM (SELECT *, {LAG_SQL} FROM deaths WHERE cause = 'all' AND data_as_of = release_date)
        JOIN (SELECT release_date, max(lag) AS last_lag FROM factors GROUP BY 1) USING (release_date)
        WHERE lag <= last_lag + 1
    """,
    key=[STATE, WEEK_END],
    values=[LAG, DEATHS, DATA_AS_OF, DATASET],
)
def state_reporting_triangle(deaths: pl.DataFrame, release: date, settings: CompletionSettings) -> pl.DataFrame:
    """The diagonal that the release adds to the states' triangle: all causes, through completion.max_lag + 1."""
    return deaths.filter(lag() <= settings.max_lag + 1, cause="all", data_as_of=release).with_columns(lag())


@view(
    group="states",
    inputs={"factors": factors["states"], "places": _PLACES},
    after=[history(state_reporting_triangle, last=1), history(nation_weekly_deaths, last=1)],
    sql=f"""
        FROM (FROM factors WHERE cause = 'all') JOIN {_STATES} USING (release_date, place)
        JOIN (
            SELECT release_date, completion, lag, factor AS national_factor FROM factors
            WHERE cause = 'all' AND place = 'USA'
        ) USING (release_date, completion, lag)
    """,
    key=[COMPLETION, STATE, LAG],
    values=[
        number("factor", "The state's final deaths over those reported by this lag."),
        number("national_factor", "The same for the nation."),
        CREDIBILITY,
        PAIRS,
        STAND_IN,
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


@view(
    group="states",
    inputs={
        "counts": inputs.counts["states"],
        "places": _PLACES,
        "by_factors": completed["states"],
        "totals": nowcast["states"],
    },
    after=[state_completion_factors],
    sql="""
        WITH reported AS (
            SELECT release_date, cause, place, period_end, name AS state, period_end AS week_end, deaths AS reported,
                (data_as_of - period_end) // 7 AS lag
            FROM counts JOIN places USING (release_date, place) WHERE cause = 'all' AND parent IS NOT NULL
        )
        SELECT r.*, m.completion, CASE WHEN f.place IS NULL THEN reported ELSE f.completed END AS completed,
            CASE WHEN f.place IS NULL THEN false ELSE stalled END AS stalled,
            CASE WHEN f.place IS NULL THEN false ELSE catching_up END AS catching_up,
            coalesce(stand_in, false) AS stand_in
        FROM reported r CROSS JOIN (VALUES ('chain_ladder'), ('published')) m(completion)
        LEFT JOIN by_factors f USING (release_date, completion, cause, place, period_end)
        UNION ALL BY NAME
        SELECT r.*, 'nowcast' AS completion, CASE WHEN n.place IS NULL THEN reported ELSE estimate END AS completed,
            CASE WHEN f.place IS NULL THEN false ELSE stalled END AS stalled, false AS catching_up, false AS stand_in
        FROM reported r LEFT JOIN totals n USING (release_date, cause, place, period_end)
        LEFT JOIN (FROM by_factors WHERE completion = 'chain_ladder') f USING (release_date, cause, place, period_end)
    """,
    key=[COMPLETION, STATE, WEEK_END],
    values=[
        LAG,
        count("reported", "Deaths from all causes reported so far. Null where CDC hides a count of 1-9."),
        number("completed", "Deaths once all are reported, as estimated."),
        *FLAGS,
    ],
)
def state_completed_deaths(
    deaths: pl.DataFrame, factors: pl.DataFrame, triangle: pl.DataFrame, settings: StateSettings
) -> Noted:
    """Deaths by state and week, with those not yet reported added, and a flag where reporting has stalled."""
    completed = state_completion.complete(deaths, factors)
    flagged = state_completion.flag(completed, state_completion.recent(triangle, deaths, settings), settings)
    return Noted(flagged, state_completion.caveats(flagged))


@view(
    group="states",
    inputs={
        "cells": state_completed_deaths,
        "lines": lines["states"],
        "places": _PLACES,
    },
    after=[state_completed_deaths, state_monthly_history, state_population],
    sql=f"""
        SELECT *, completed AS actual FROM cells
        JOIN (SELECT *, period_end AS week_end FROM lines JOIN {_STATES} USING (release_date, place))
        USING (release_date, state, week_end)
    """,
    key=[COMPLETION, BASELINE, STATE, WEEK_END],
    values=[
        LAG,
        number("actual", "Completed deaths from all causes that occurred in the state."),
        number("expected", "Expected deaths: those of its residents, times states.occurrence_ratios."),
        *FLAGS,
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
