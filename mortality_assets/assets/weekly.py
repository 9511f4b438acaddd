"""The weekly counts that each release sees, and the checks on them."""

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.graph import check, count, files, history, table
from mortality_assets.graph.columns import AGE_GROUP, CAUSE, DATA_AS_OF, DATASET, SEX, WEEK_END, YEAR
from mortality_assets.methods import audits
from mortality_assets.settings.completion import RevisionSettings
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.weekly_deaths import TOTAL, WEEKLY_DEATHS
from mortality_assets.vocabulary.weeks import days_by_month

DEATHS = count("deaths", "Deaths reported by data_as_of. Null where the publisher hides the count.")


@table(
    group="inputs",
    inputs={"snapshots": files(WEEKLY_DEATHS)},
    key=[CAUSE, WEEK_END, SEX, AGE_GROUP],
    values=[DEATHS, DATA_AS_OF, DATASET],
)
def weekly_deaths(snapshots: list[Snapshot]) -> pl.DataFrame:
    """US deaths by week, sex and age, as CDC had them on the release date. Recent weeks are far from complete."""
    newest = snapshots[-1]
    cells = newest.frame.filter(pl.col("sex") != TOTAL, pl.col("age_group") != TOTAL)
    return cells.with_columns(data_as_of=pl.lit(newest.as_of), dataset=pl.lit(newest.source))


@table(group="inputs", inputs={"deaths": weekly_deaths}, key=[WEEK_END])
def covered_weeks(deaths: pl.DataFrame) -> pl.DataFrame:
    """The weeks that the release covers. Baselines read this, so that a revised count does not recompute them."""
    return deaths.select("week_end").unique()


@table(group="inputs", inputs={"weeks": covered_weeks}, key=[YEAR])
def covered_years(weeks: pl.DataFrame) -> pl.DataFrame:
    """The calendar years in which any day of the release's weeks falls."""
    return days_by_month(weeks).select("year").unique()


@check(weekly_deaths, inputs={"deaths": weekly_deaths}, severity="error")
def unbroken_weeks(deaths: pl.DataFrame) -> list[str]:
    """Every week from the first to the last has every sex, age group and cause."""
    return audits.broken_weeks(deaths)


@check(weekly_deaths, inputs={"deaths": weekly_deaths})
def no_hidden_counts(deaths: pl.DataFrame) -> list[str]:
    """No count is suppressed or blank. A hidden count stays null, and so does a macro's sum that needs it."""
    return audits.hidden_counts(deaths)


@check(weekly_deaths, inputs={"deaths": weekly_deaths, "snapshots": files(WEEKLY_DEATHS)})
def sums_match_cdc_totals(deaths: pl.DataFrame, snapshots: list[Snapshot], settings: RevisionSettings) -> list[str]:
    """Each week's cells add up to the total row in CDC's own file."""
    totals = snapshots[-1].frame.filter(sex=TOTAL, age_group=TOTAL)
    if totals.is_empty():
        raise MissingInput("The file has no total rows to compare with")
    return audits.sums_off_totals(deaths, totals, settings.max_unallocated)


@check(weekly_deaths, inputs={"versions": history(weekly_deaths, last=2)})
def plausible_revisions(versions: pl.DataFrame, settings: RevisionSettings) -> list[str]:
    """Since the previous release, no week's count has fallen, and no settled week's has jumped."""
    releases = versions.partition_by("release_date", maintain_order=True)
    return audits.implausible_revisions(releases[0], releases[1], settings) if len(releases) == 2 else []
