"""The population correction carried forward on assumed excess deaths and visas (Faust and others, 2021)."""

from datetime import date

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


def projected_weeks(corrected: pl.DataFrame, settings: ScenarioSettings) -> pl.DataFrame:
    """The weeks after the last observed one, through the horizon."""
    weeks = corrected.select("week_end", "lag").unique().sort("week_end")
    first, last = weeks["week_end"][0], weeks["week_end"][-1]
    needed = settings.last_observed_week or settings.excess_last_week
    if settings.excess_first_week < first or needed > last:
        raise MissingInput(
            f"The scenario starts from the weeks ending {settings.excess_first_week} to {needed}, which the release's "
            f"correction does not cover. {_CHANGE}"
        )
    settled: list[date] = weeks.filter(pl.col("lag") >= settings.min_lag)["week_end"].to_list()
    observed = settings.last_observed_week or max([needed, *settled])
    if observed >= settings.horizon:
        raise MissingInput(f"The scenario's horizon, {settings.horizon}, has passed. {_CHANGE}")
    return week_range(observed + WEEK, settings.horizon)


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
    return _while_it_lasts(pl.col("usual") * settings.visa_reduction, settings)


def project(corrected: pl.DataFrame, cells: pl.DataFrame, settings: ScenarioSettings) -> pl.DataFrame:
    """Equation 1 through the projected `cells`, starting from the losses of the weeks before them."""
    week = pl.col("week_end")
    start = cells["week_end"].min()
    observed = corrected.filter(week < start).with_columns(excess=pl.col("actual") - pl.col("expected"))
    means = (
        observed.filter(week.is_between(settings.excess_first_week, settings.excess_last_week))
        .group_by(SERIES)
        .agg(pl.when(pl.col("excess").is_not_null().all()).then(pl.col("excess").mean()))
    )
    ahead = cells.join(means, on=SERIES[1:]).with_columns(excess=_while_it_lasts(pl.col("excess"), settings))
    both = equation_1(pl.concat([observed.select(ahead.columns), ahead]))
    return both.filter(week >= start).with_columns(assumed_excess="excess", basis=pl.lit(PROJECTED))


def caveats(corrected: pl.DataFrame, projected: pl.DataFrame, settings: ScenarioSettings) -> list[str]:
    """What a reader of the scenario must know."""
    notes = []
    observed = corrected.filter(pl.col("week_end") < projected["week_end"].min())
    if observed["lag"].sort(nulls_last=True)[0] < settings.min_lag:
        notes.append(f"The scenario starts from weeks reported for under {settings.min_lag} weeks, so it is unsteady")
    if left_out := sorted(set(corrected["baseline"]) - set(projected["baseline"])):
        notes.append(f"Left out, for lack of a forecast through {settings.horizon}: {', '.join(left_out)}")
    if projected["migration_shortfall"].is_null().all():
        notes.append("Projected for excess deaths alone: there are no visa counts to use. See migration_shortfall")
    return notes


def _while_it_lasts(value: pl.Expr, settings: ScenarioSettings) -> pl.Expr:
    return pl.when(pl.col("week_end") <= settings.until).then(value).otherwise(0.0)
