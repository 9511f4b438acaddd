"""The nation's weekly counts, as a view of the panel `us`, and the checks on them."""

from datetime import date

import polars as pl

from mortality_assets.assets.pipeline import inputs
from mortality_assets.errors import MissingInput
from mortality_assets.graph import Noted, check, count, files, history, table, view
from mortality_assets.graph.columns import AGE_GROUP, CAUSE, DATA_AS_OF, DATASET, SEX, WEEK_END, YEAR
from mortality_assets.methods.checks import audits
from mortality_assets.panels import us
from mortality_assets.settings.completion import RevisionSettings
from mortality_assets.settings.pull import LiveSettings
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.weekly_deaths import TOTAL, WEEKLY_DEATHS
from mortality_assets.sources.wonder.weekly import WONDER_WEEKLY
from mortality_assets.vocabulary.weeks import days_by_month

DEATHS = count("deaths", "Deaths reported by data_as_of. Null where the publisher hides the count.")
_RELEASES_TO_LEARN = 4
"""They give three development pairs at each lag, the fewest for a factor by default."""


@view(
    group="inputs",
    inputs={"counts": inputs.counts["us"], "places": inputs.places["us"]},
    sql="SELECT *, period_end AS week_end FROM counts JOIN places USING (release_date, place)",
    key=[CAUSE, WEEK_END, SEX, AGE_GROUP],
    values=[DEATHS, DATA_AS_OF, DATASET],
)
def weekly_deaths(snapshots: list[Snapshot]) -> Noted:
    """US deaths by week, sex and age, as CDC had them on the release date. Recent weeks are far from complete.

    They come from one release of one dataset: the newest that has all causes. It may have no rows for COVID.
    """
    reading = us.read(snapshots)
    cells = reading.counts.join(reading.places, on="place").rename({"period_end": "week_end"})
    return Noted(cells.select(weekly_deaths.schema.names()), reading.notes)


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


@check(weekly_deaths, inputs={"deaths": weekly_deaths, "snapshots": files(WEEKLY_DEATHS, required=False)})
def sums_match_cdc_totals(deaths: pl.DataFrame, snapshots: list[Snapshot], settings: RevisionSettings) -> list[str]:
    """Each week's cells add up to the total row in CDC's own file."""
    if deaths["dataset"][0] != WEEKLY_DEATHS.name:
        raise MissingInput("WONDER's totals are not compared")
    totals = snapshots[-1].frame.filter(sex=TOTAL, age_group=TOTAL)
    if totals.is_empty():
        raise MissingInput("The file has no total rows to compare with")
    return audits.sums_off_totals(deaths, totals, settings.max_unallocated)


@check(weekly_deaths, inputs={"versions": history(weekly_deaths, last=2)})
def plausible_revisions(versions: pl.DataFrame, settings: RevisionSettings) -> list[str]:
    """Since the previous release, no week's count has fallen, and no settled week's has jumped."""
    releases = versions.partition_by("release_date", maintain_order=True)
    comparable = len(releases) == 2 and versions["dataset"].n_unique() == 1
    return audits.implausible_revisions(releases[0], releases[1], settings) if comparable else []


@check(weekly_deaths, inputs={"deaths": weekly_deaths})
def source_is_not_quiet(deaths: pl.DataFrame, release: date, settings: LiveSettings) -> list[str]:
    """WONDER's weekly deaths are no more than live.quiet_days older than the release."""
    age = (release - deaths["data_as_of"][0]).days
    if deaths["dataset"][0] != WONDER_WEEKLY.name or age <= settings.quiet_days:
        return []
    return [f"the newest weekly deaths are of {deaths['data_as_of'][0]}, {age} days old. {WONDER_WEEKLY.how_to_get}"]


@check(weekly_deaths, inputs={"versions": history(weekly_deaths, last=_RELEASES_TO_LEARN)})
def own_reporting_history(versions: pl.DataFrame) -> list[str]:
    """WONDER's weekly deaths are completed from some releases of their own, and not only from other datasets'."""
    releases = versions.select("data_as_of", "dataset").unique().sort("data_as_of")
    own = releases.filter(dataset=WONDER_WEEKLY.name).height
    if not own or releases["dataset"][-1] != WONDER_WEEKLY.name or own >= _RELEASES_TO_LEARN:
        return []
    return [
        f"this home has only {own} of the {_RELEASES_TO_LEARN} releases from WONDER needed to learn how fast it "
        "reports. Until then, completion leans on other datasets and on the packaged curves"
    ]


@check(weekly_deaths, inputs={"deaths": weekly_deaths})
def no_cut_week(deaths: pl.DataFrame, settings: RevisionSettings) -> list[str]:
    """No settled week has far fewer deaths than the weeks beside it."""
    return audits.cut_weeks(deaths, settings)
