"""Expected deaths corrected for the population lost (Faust and others, 2021, Equation 1)."""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.methods.baselines import rates
from mortality_assets.methods.baselines.census_bases import on_one_base
from mortality_assets.methods.baselines.rates import CELL
from mortality_assets.methods.regrouping import regroup, starts_of
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.population_correction import CorrectionSettings
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR, weeks_between

SERIES = ("completion", "baseline", *CELL)
_MID_YEAR_AT_WEEK_END = (7, 4)
"""The month and day on which a week ends that is centred on 1 July."""


def equation_1(weeks: pl.DataFrame, by: Sequence[str] = SERIES) -> pl.DataFrame:
    """Takes the `excess` and `migration_shortfall` of earlier weeks out of `population`, and scales `expected` by it.

    An unknown excess makes all later weeks null. An unknown shortfall counts as none.
    """
    excess = pl.col("excess")
    lost = (excess + pl.col("migration_shortfall").fill_null(0)).cum_sum()
    earlier = pl.when(excess.is_null().cum_sum() == 0).then(lost).shift(1, fill_value=0)
    return (
        weeks.sort("week_end")
        .with_columns(corrected_population=pl.col("population") - (earlier.over(by) if by else earlier))
        .with_columns(corrected_expected=pl.col("corrected_population") * pl.col("expected") / pl.col("population"))
    )


def weekly_population(people: pl.DataFrame, weeks: pl.DataFrame, settings: BaselineSettings) -> pl.DataFrame:
    """Each sex and ten-year group in the middle of each week, on the line that the other baselines read by year."""
    window = rates.usable_years(set(people["year"]), settings.population_years, settings, "population")
    lines = rates.fit_lines(rates.by_age_group(on_one_base(people)), "population", window)
    year = pl.col("week_end").dt.year()
    days = (pl.col("week_end") - pl.date(year, *_MID_YEAR_AT_WEEK_END)).dt.total_days()
    years = year - pl.col("last_year") + days / DAYS_PER_YEAR
    return (
        weeks.select("week_end")
        .join(lines, how="cross")
        .select("week_end", *CELL, population=pl.col("level") + pl.col("slope") * years)
    )


def week_range(first: date, last: date) -> pl.DataFrame:
    """Every `week_end` from one Saturday up to a day."""
    return pl.DataFrame({"week_end": weeks_between(first, last)}, schema={"week_end": pl.Date})


def correction_weeks(deaths: pl.DataFrame, baseline: BaselineSettings, settings: CorrectionSettings) -> pl.DataFrame:
    """The weeks to correct. A sum that lacked its first weeks, or counted a loss twice, would look like any other."""
    first, covered = settings.first_week, deaths["week_end"].unique().sort()
    if not covered[0] <= first <= covered[-1]:
        raise MissingInput(
            f"Losses are counted from the week ending {first}, and the release covers only {covered[0]} to "
            f"{covered[-1]}. Change population_correction.first_week in settings.toml"
        )
    if (learned := baseline.window(1)[0]) >= first.year:
        raise MissingInput(
            f"The baselines learn from years through {learned}, so they already reflect the losses since {first}. "
            f"Set population_correction.first_week to a week after {learned}"
        )
    return week_range(first, covered[-1])


def baselines_by_group(
    expected: pl.DataFrame, own_groups: pl.DataFrame, weeks: pl.DataFrame, starts: Sequence[int]
) -> pl.DataFrame:
    """The baselines that cover all these weeks: those by ten-year group regrouped, and those with their own groups."""
    inside = pl.col("week_end").is_between(weeks["week_end"][0], weeks["week_end"][-1])
    coarse = regroup(expected.filter(inside), starts, ["baseline", "week_end"], "expected")
    both = pl.concat([coarse, own_groups.filter(inside).select(coarse.columns)])
    return both.filter(pl.col("week_end").n_unique().over("baseline") == weeks.height)


def with_population(expected: pl.DataFrame, population: pl.DataFrame, shortfall: pl.DataFrame) -> pl.DataFrame:
    """Adds `population` and `migration_shortfall`, each summed into the baseline's own age groups."""
    cell = ["week_end", *CELL]
    return pl.concat(
        rows.join(regroup(population, starts, ["week_end"], "population"), on=cell, validate="m:1")
        .join(regroup(shortfall, starts, ["week_end"], "shortfall"), on=cell, how="left", validate="m:1")
        .rename({"shortfall": "migration_shortfall"})
        for starts, rows in _by_grouping(expected)
    )


def correct(completed: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """Equation 1 on the rows of `with_population`, for each completion method. It needs no count of COVID deaths."""
    deaths = completed.filter(cause="all").rename({"completed": "actual"})
    methods, lags = deaths.select("completion").unique(), deaths.group_by("week_end").agg(pl.col("lag").min())
    weeks = pl.concat(
        rows.join(lags, on="week_end", how="left", validate="m:1")
        .join(methods, how="cross")
        .join(
            regroup(deaths, starts, ["completion", "week_end"], "actual"),
            on=["completion", "week_end", *CELL],
            how="left",
        )
        for starts, rows in _by_grouping(cells)
    )
    return equation_1(weeks.with_columns(excess=pl.col("actual") - pl.col("expected")))


def _by_grouping(expected: pl.DataFrame) -> Iterator[tuple[tuple[int, ...], pl.DataFrame]]:
    names: dict[tuple[int, ...], list[str]] = {}
    for (name,), groups in expected.select("baseline", "age_group").unique().group_by("baseline"):
        names.setdefault(starts_of(groups["age_group"]), []).append(name)
    for starts, baselines in names.items():
        yield starts, expected.filter(pl.col("baseline").is_in(baselines))


def caveats(corrected: pl.DataFrame, settings: CorrectionSettings) -> list[str]:
    """What a reader of the corrected figures must know."""

    def weeks_without(column: str) -> pl.Series:
        return corrected.filter(pl.col(column).is_null())["week_end"].unique().sort()

    notes, weeks = [], corrected["week_end"].unique()
    if len(unknown := weeks_without("migration_shortfall")) == len(weeks):
        notes.append("Corrected for excess deaths alone: there are no visa counts to use. See migration_shortfall")
    elif len(unknown):
        notes.append(
            f"Visa counts are lacking for {len(unknown)} of the weeks ending {unknown[0]} to {unknown[-1]}, "
            "so no migration shortfall is counted in them"
        )
    if len(hidden := weeks_without("corrected_expected")):
        notes.append(f"Some groups are null from the week ending {hidden[0]}, because an earlier count is hidden")
    if len(weeks) * 7 / DAYS_PER_YEAR > settings.max_years:
        notes.append(
            f"The correction runs for over {settings.max_years} years. It overstates the loss at old ages, because "
            "many of those who died would have died by now anyway"
        )
    return notes
