"""The population correction carried forward on assumed excess deaths and visas (Faust and others, 2021)."""

from datetime import date
from typing import NamedTuple

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.methods.baselines import quasi_poisson, rates
from mortality_assets.methods.baselines.census_bases import on_one_base
from mortality_assets.methods.baselines.expected import weekly_expected
from mortality_assets.methods.excess.population_correction import SERIES, equation_1, week_range
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.population_correction import ScenarioSettings
from mortality_assets.vocabulary.weeks import WEEK, days_by_month

PROJECTED = "projected"
_CHANGE = "Change [population_scenario] in settings.toml"
_WEEKS_OF_MEAN, _WEEKS_OF_LOSS, _WEEKS_PROJECTED = 4, 18, 53
_PAPERS_VISA_REDUCTION = 0.7


class Dates(NamedTuple):
    """The weeks of a scenario, as in its settings."""

    excess_first_week: date
    excess_last_week: date
    until: date
    horizon: date


def dates(corrected: pl.DataFrame, settings: ScenarioSettings) -> Dates:
    """The dates that are set, and for the others those that follow from the release."""
    last = settings.excess_last_week
    if last is None:
        week = pl.col("week_end")
        observed = week <= settings.last_observed_week if settings.last_observed_week else _settled(settings)
        month_ends = corrected.filter(observed, (week + WEEK).dt.month() != week.dt.month())["week_end"].sort()
        if month_ends.is_empty():
            raise MissingInput(f"The scenario starts from a month of settled weeks, and there is none yet. {_CHANGE}")
        last = max(
            min(month_ends[-1], settings.until or settings.horizon or date.max), settings.excess_first_week or date.min
        )
    horizon = settings.horizon or max(last + _WEEKS_PROJECTED * WEEK, settings.until or date.min)
    until = settings.until or min(last + _WEEKS_OF_LOSS * WEEK, horizon)
    return Dates(settings.excess_first_week or last - (_WEEKS_OF_MEAN - 1) * WEEK, last, until, horizon)


def for_release(corrected: pl.DataFrame, visas: pl.DataFrame | None, settings: ScenarioSettings) -> ScenarioSettings:
    """The settings with every assumption filled in. `visas` has each week's `usual` and `issued` ones."""
    weeks, reduction = dates(corrected, settings), settings.visa_reduction
    if reduction is None and visas is not None:
        known = visas.filter(
            pl.col("week_end").is_between(weeks.excess_first_week, weeks.excess_last_week)
        ).drop_nulls()
        shortfall = (1 - pl.sum("issued") / pl.sum("usual")).fill_nan(0).clip(0, _PAPERS_VISA_REDUCTION)
        reduction = known.select(shortfall).item()
    return settings.model_copy(update={**weeks._asdict(), "visa_reduction": reduction})


def projected_weeks(corrected: pl.DataFrame, settings: ScenarioSettings) -> pl.DataFrame:
    """The weeks after the last observed one, through the horizon."""
    covered, weeks = corrected["week_end"].sort(), dates(corrected, settings)
    needed = settings.last_observed_week or weeks.excess_last_week
    if weeks.excess_first_week < covered[0] or needed > covered[-1]:
        raise MissingInput(
            f"The scenario starts from the weeks ending {weeks.excess_first_week} to {needed}, which the release's "
            f"correction does not cover. {_CHANGE}"
        )
    settled: list[date] = corrected.filter(_settled(settings))["week_end"].unique().to_list()
    observed = settings.last_observed_week or max([needed, *settled])
    if observed >= weeks.horizon:
        raise MissingInput(f"The scenario's horizon, {weeks.horizon}, has passed. {_CHANGE}")
    return week_range(observed + WEEK, weeks.horizon)


def _settled(settings: ScenarioSettings) -> pl.Expr:
    return pl.col("lag") >= settings.min_lag


def carry_forward(
    weeks: pl.DataFrame,
    lines: pl.DataFrame,
    seasons: pl.DataFrame,
    monthly: pl.DataFrame,
    people: pl.DataFrame,
    settings: BaselineSettings,
) -> pl.DataFrame:
    """The baselines of `expected_deaths`, for weeks that no release has yet."""
    years, groups = days_by_month(weeks).select("year").unique(), rates.by_age_group(on_one_base(people))
    population = rates.projected_population(groups, years, settings)
    expected = weekly_expected(weeks, rates.project(lines, years, "rate"), population, seasons)
    try:
        regression = quasi_poisson.by_week(quasi_poisson.fit(monthly, groups, settings), years["year"].to_list())
    except MissingInput:  # Then the release has no such baseline to correct either.
        return expected
    regression = regression.join(weeks, on="week_end").with_columns(baseline=pl.lit(quasi_poisson.QUASI_POISSON))
    return pl.concat([expected, regression.select(expected.columns)])


def visas_lost(settings: ScenarioSettings) -> pl.Expr:
    """A projected week's national migration shortfall, from its `usual` visas."""
    reduction = _PAPERS_VISA_REDUCTION if settings.visa_reduction is None else settings.visa_reduction
    return _while_it_lasts(pl.col("usual") * reduction, settings.until or date.max)


def project(corrected: pl.DataFrame, cells: pl.DataFrame, settings: ScenarioSettings) -> pl.DataFrame:
    """Equation 1 through the projected `cells`, starting from the losses of the weeks before them."""
    week, weeks = pl.col("week_end"), dates(corrected, settings)
    start = cells["week_end"].min()
    observed = corrected.filter(week < start).with_columns(excess=pl.col("actual") - pl.col("expected"))
    means = (
        observed.filter(week.is_between(weeks.excess_first_week, weeks.excess_last_week))
        .group_by(SERIES)
        .agg(pl.when(pl.col("excess").is_not_null().all()).then(pl.col("excess").mean()))
    )
    ahead = cells.join(means, on=SERIES[1:]).with_columns(excess=_while_it_lasts(pl.col("excess"), weeks.until))
    both = equation_1(pl.concat([observed.select(ahead.columns), ahead]))
    return both.filter(week >= start).with_columns(assumed_excess="excess", basis=pl.lit(PROJECTED))


def caveats(corrected: pl.DataFrame, projected: pl.DataFrame, settings: ScenarioSettings) -> list[str]:
    """What a reader of the scenario must know."""
    notes = []
    observed = corrected.filter(pl.col("week_end") < projected["week_end"].min())
    if observed["lag"].sort(nulls_last=True)[0] < settings.min_lag:
        notes.append(f"The scenario starts from weeks reported for under {settings.min_lag} weeks, so it is unsteady")
    if left_out := sorted(set(corrected["baseline"]) - set(projected["baseline"])):
        horizon = dates(corrected, settings).horizon
        notes.append(f"Left out, for lack of a forecast through {horizon}: {', '.join(left_out)}")
    if projected["migration_shortfall"].is_null().all():
        notes.append("Projected for excess deaths alone: there are no visa counts to use. See migration_shortfall")
    return notes


def _while_it_lasts(value: pl.Expr, until: date) -> pl.Expr:
    return pl.when(pl.col("week_end") <= until).then(value).otherwise(0.0)
