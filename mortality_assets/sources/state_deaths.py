"""CDC's provisional deaths by week and state of occurrence: `r8kw-7aab` (live) and `muzy-jte6` (frozen in 2023).

New York City reports apart from the rest of New York, and is added to it here. Puerto Rico is outside the national
total and has no history in WONDER, so it is left out. Counts of 1-9 are blank. The nation's own rows are kept, as the
state `United States`, for a table of their own. A file may hold the nation alone, and then needs no COVID counts.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.dating import no_deaths_after
from mortality_assets.sources.decoding import LINE, Document
from mortality_assets.sources.decoding.headers import match
from mortality_assets.sources.release_dates import CDC_ORDER, release_date, week_ends
from mortality_assets.vocabulary.states import MAX_HIDDEN, NATION, STATES
from mortality_assets.vocabulary.weeks import weeks_between

MAX_DAYS_TO_RELEASE = 20
"""The newest week ends 4 to 12 days before the release. A gap of three weeks means that the file lost its end."""

_CITY, _PUERTO_RICO = "New York City", "Puerto Rico"
_REPORTERS = (NATION, *STATES, _CITY)
_SPELLINGS = {name.lower(): name for name in (*_REPORTERS, _PUERTO_RICO)}
_GROUPS = {f"by {period}": period for period in ("week", "month", "year", "total")}
_WEEK_END = ("week_ending_date", "end_week")
_COVID_MENTIONED = "covid_19_u071_multiple_cause_of_death"
_LIVE_NEEDS = (["state"], _WEEK_END, ["total_deaths"], ["covid_19_deaths"])
_BY_CAUSE_NEEDS = (["jurisdiction_of_occurrence"], _WEEK_END, ["all_cause"], [_COVID_MENTIONED])
_STRATA = re.compile("sex|agegroup|race(and)?(hispanicorigin|ethnicity)?(group)?|placeofdeath|demographicvalues")
_CREDIT = "CDC, National Center for Health Statistics; public domain"


def _is_split(document: Document, place: str, deaths: str) -> bool:
    """Whether its rows hold only part of a place's deaths, as those of CDC's files by sex, age or race do."""
    for column in match(_STRATA, document.headers):
        if not document.blanked(column).text(column).str.contains(r"^(all|total|both)\b").all():
            return True
    week = document.require(*_WEEK_END)
    key = [document.require(place), week, *filter(None, [document.find("data_as_of")])]
    rows = document.blanked(week).rows.drop_nulls(week)
    return rows.height > 0 and rows.n_unique([*key, document.require(deaths)]) >= 2 * rows.n_unique(key)


def _is_live(document: Document) -> bool:
    if document.lacks(_LIVE_NEEDS[:-1]) or _is_split(document, "state", "total_deaths"):
        return False
    return document.has("covid_19_deaths") or _is_national(document, "state")


def _is_national(document: Document, place: str) -> bool:
    return document.text(place).unique().to_list() == [NATION.lower()]


def _parse_live(document: Document) -> Parsed:
    if document.has("group"):
        document = document.where(document.labels("group", _GROUPS) == "week")
    return _parse(document, "state", "total_deaths", document.find("covid_19_deaths"))


def _parse_by_cause(document: Document) -> Parsed:
    return _parse(document, "jurisdiction_of_occurrence", document.require("all_cause"), _COVID_MENTIONED)


def _jurisdiction(label: str) -> str:
    if label not in _SPELLINGS:
        raise ValueError("it is not the name of a state, New York City, Puerto Rico or the United States")
    return _SPELLINGS[label]


def _parse(document: Document, place: str, deaths: str, covid: str | None) -> Parsed:
    """One release, or several that a user has stacked, each under its own `data_as_of`."""
    if document.rows.is_empty():
        raise document.error("it has no rows by week")
    if not document.has("data_as_of") or document.text("data_as_of").n_unique() == 1:
        return _parse_release(document, place, deaths, covid)
    dates = document.dates("data_as_of", usual=CDC_ORDER)
    frames = []
    for as_of in dates.unique().sort():
        rows = document.where(dates == as_of)
        rows = replace(rows, rows=rows.rows.with_columns(pl.lit(str(as_of)).alias(rows.require("data_as_of"))))
        try:
            frames.append(_parse_release(rows, place, deaths, covid).frame.with_columns(data_as_of=as_of))
        except InputError as error:
            raise rows.error(
                f"it holds {dates.n_unique()} release dates, and its rows of {as_of} are no whole release"
                f"{str(error).removeprefix(document.name)}",
                line=rows.rows[LINE][0],
                column="data_as_of",
            ) from error
    return Parsed(frames[0].drop("data_as_of"), dates[0]) if len(frames) == 1 else Parsed(pl.concat(frames))


def _parse_release(document: Document, place: str, deaths: str, covid: str | None) -> Parsed:
    week_column = document.require(*_WEEK_END)
    weeks = week_ends(document, week_column)
    last_week: date = weeks.sort()[-1]
    as_of = None
    if document.has("data_as_of"):
        as_of = release_date(document, "data_as_of", last_week, within_days=MAX_DAYS_TO_RELEASE)
        document.refuse(weeks > as_of, week_column, f"is a week that ends after its release of {as_of}")
        _refuse_lost_weeks(document, last_week, as_of)
    cells = pl.DataFrame(
        {"state": document.labels(place, _jurisdiction), "week_end": weeks, "all": document.counts(deaths, blank=True)}
    )
    if covid:
        cells = cells.with_columns(covid=document.counts(covid, blank=True))
        document.refuse(cells["covid"] > cells["all"], covid, "is more than the deaths from all causes")
    cells = document.distinct(cells, ["state", "week_end"]).filter(pl.col("state") != _PUERTO_RICO)
    reporters = (NATION,) if _is_national(document, place) else _REPORTERS
    counts = pl.col(cells.columns[2:])
    joined = (
        _with_silent_weeks(document, cells, reporters)
        .group_by(pl.col("state").replace(_CITY, "New York"), "week_end")
        .agg(pl.when(counts.null_count() == 0).then(counts.sum()))
        .sort("state", "week_end")
    )
    return Parsed(joined.unpivot(index=["state", "week_end"], variable_name="cause", value_name="deaths"), as_of)


def _refuse_lost_weeks(document: Document, last_week: date, as_of: date) -> None:
    if (as_of - last_week).days > MAX_DAYS_TO_RELEASE:
        raise document.error(f"the release of {as_of} is truncated: its last week ends on {last_week}")


def _with_silent_weeks(document: Document, cells: pl.DataFrame, reporters: Sequence[str]) -> pl.DataFrame:
    """Every jurisdiction in every week.

    `muzy-jte6` has no row where a state has reported nothing yet. That is a zero only if the other rows make up the
    national total. Otherwise the row was lost.
    """
    present = set(cells["state"])
    if lacking := [name for name in reporters if name not in present]:
        more = f" or {len(lacking) - 1} other jurisdictions" if len(lacking) > 1 else ""
        raise document.error(f"it has no rows for {lacking[0]}{more}: it is truncated or was filtered")
    weeks = cells["week_end"].sort()
    grid = pl.DataFrame({"state": reporters}).join(
        pl.DataFrame({"week_end": weeks_between(weeks[0], weeks[-1])}), how="cross"
    )
    silent = grid.join(cells, on=grid.columns, how="anti")
    national, deaths = pl.col("state") == NATION, pl.col("all")
    gap = deaths.filter(national).first() - deaths.filter(~national).sum()
    accounted = cells.group_by("week_end").agg(whole=gap <= MAX_HIDDEN * deaths.null_count()).filter("whole")
    lost = silent.join(accounted, on="week_end", how="anti").sort("week_end", "state")
    if lost.height:
        state, week = lost.row(0)
        raise document.error(
            f"the release is truncated or was filtered: it has no row for {state} in the week ending {week} "
            f"({lost.height} missing in all)"
        )
    return pl.concat([cells, silent.with_columns(pl.lit(0, pl.Int64).alias(name) for name in cells.columns[2:])])


STATE_DEATHS = Source(
    name="r8kw-7aab",
    title="CDC deaths by week and state",
    credit=_CREDIT,
    how_to_get="Run `mortality pull`, or export https://data.cdc.gov/d/r8kw-7aab as CSV and import it",
    dating=Dating.RELEASE,
    check_date=no_deaths_after("week_end"),
    recognise=_is_live,
    parse=_parse_live,
    needs=_LIVE_NEEDS,
)

STATE_DEATHS_BY_CAUSE = Source(
    name="muzy-jte6",
    title="CDC deaths by week, state and cause",
    credit=_CREDIT,
    how_to_get="Frozen in 2023, and needed only for past releases. Export https://data.cdc.gov/d/muzy-jte6 as CSV",
    dating=Dating.RELEASE,
    check_date=no_deaths_after("week_end"),
    recognise=lambda document: not document.lacks(_BY_CAUSE_NEEDS),
    parse=_parse_by_cause,
    needs=_BY_CAUSE_NEEDS,
)
