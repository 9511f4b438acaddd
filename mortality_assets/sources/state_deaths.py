"""CDC's provisional deaths by week and state of occurrence: `r8kw-7aab` (live) and `muzy-jte6` (frozen in 2023).

New York City reports apart from the rest of New York, and is added to it here. Puerto Rico is outside the national
total and has no history in WONDER, so it is left out. Counts of 1-9 are blank. The nation's own rows are kept, as the
state `United States`, for a table of their own.
"""

from datetime import date

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.vocabulary.states import MAX_HIDDEN, NATION, STATES
from mortality_assets.vocabulary.weeks import SATURDAY, weeks_between

MAX_DAYS_TO_RELEASE = 20
"""The newest week ends 4 to 12 days before the release. A gap of three weeks means that the file lost its end."""

_CITY, _PUERTO_RICO = "New York City", "Puerto Rico"
_REPORTERS = (NATION, *STATES, _CITY)
_SPELLINGS = {name.lower(): name for name in (*_REPORTERS, _PUERTO_RICO)}
_GROUPS = {f"by {period}": period for period in ("week", "month", "year", "total")}
_WEEK_END = ("week_ending_date", "end_week", "weekendingdate")
_ALL_CAUSE = ("all_cause", "allcause")
_CREDIT = "CDC, National Center for Health Statistics; public domain"


def _is_live(document: Document) -> bool:
    by_state = document.has("state", "total_deaths", "covid_19_deaths", "percent_of_expected_deaths")
    return by_state and not document.has("age_group") and document.find(*_WEEK_END) is not None


def _is_by_cause(document: Document) -> bool:
    by_state = document.has("jurisdiction_of_occurrence", "covid_19_u071_multiple_cause_of_death")
    return by_state and document.find(*_ALL_CAUSE) is not None and document.find(*_WEEK_END) is not None


def _parse_live(document: Document) -> Parsed:
    if document.has("group"):
        document = document.where(document.labels("group", _GROUPS) == "week")
    return _parse(document, "state", "total_deaths", "covid_19_deaths")


def _parse_by_cause(document: Document) -> Parsed:
    deaths = document.require(*_ALL_CAUSE)
    return _parse(document, "jurisdiction_of_occurrence", deaths, "covid_19_u071_multiple_cause_of_death")


def _jurisdiction(label: str) -> str:
    if label not in _SPELLINGS:
        raise ValueError("it is not the name of a state, New York City, Puerto Rico or the United States")
    return _SPELLINGS[label]


def _parse(document: Document, place: str, deaths: str, covid: str) -> Parsed:
    if document.rows.is_empty():
        raise document.error("it has no rows by week")
    week_column = document.require(*_WEEK_END)
    weeks = document.dates(week_column, weekday=SATURDAY)
    last_week: date = weeks.sort()[-1]
    as_of = document.single_date("data_as_of", not_before=last_week) if document.has("data_as_of") else None
    if as_of is not None:
        document.refuse(weeks > as_of, week_column, f"is a week that ends after its release of {as_of}")
        if (as_of - last_week).days > MAX_DAYS_TO_RELEASE:
            raise document.error(f"the release of {as_of} is truncated: its last week ends on {last_week}")
    cells = pl.DataFrame(
        {
            "state": document.labels(place, _jurisdiction),
            "week_end": weeks,
            "all": document.counts(deaths, blank=True),
            "covid": document.counts(covid, blank=True),
        }
    )
    document.refuse(cells["covid"] > cells["all"], covid, "is more than the deaths from all causes")
    cells = document.distinct(cells, ["state", "week_end"]).filter(pl.col("state") != _PUERTO_RICO)
    counts = pl.col("all", "covid")
    joined = (
        _with_silent_weeks(document, cells)
        .group_by(pl.col("state").replace(_CITY, "New York"), "week_end")
        .agg(pl.when(counts.null_count() == 0).then(counts.sum()))
        .sort("state", "week_end")
    )
    return Parsed(joined.unpivot(index=["state", "week_end"], variable_name="cause", value_name="deaths"), as_of)


def _with_silent_weeks(document: Document, cells: pl.DataFrame) -> pl.DataFrame:
    """Every jurisdiction in every week.

    `muzy-jte6` has no row where a state has reported nothing yet. That is a zero only if the other rows make up the
    national total. Otherwise the row was lost.
    """
    present = set(cells["state"])
    if lacking := [name for name in _REPORTERS if name not in present]:
        more = f" or {len(lacking) - 1} other jurisdictions" if len(lacking) > 1 else ""
        raise document.error(f"it has no rows for {lacking[0]}{more}: it is truncated or was filtered")
    weeks = cells["week_end"].sort()
    grid = pl.DataFrame({"state": _REPORTERS}).join(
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
    return pl.concat([cells, silent.with_columns(all=pl.lit(0, pl.Int64), covid=pl.lit(0, pl.Int64))])


STATE_DEATHS = Source(
    name="r8kw-7aab",
    title="CDC deaths by week and state",
    credit=_CREDIT,
    how_to_get="Run `mortality pull`, or export https://data.cdc.gov/d/r8kw-7aab as CSV and import it",
    dating=Dating.RELEASE,
    recognise=_is_live,
    parse=_parse_live,
)

STATE_DEATHS_BY_CAUSE = Source(
    name="muzy-jte6",
    title="CDC deaths by week, state and cause",
    credit=_CREDIT,
    how_to_get="Frozen in 2023, and needed only for past releases. Export https://data.cdc.gov/d/muzy-jte6 as CSV",
    dating=Dating.RELEASE,
    recognise=_is_by_cause,
    parse=_parse_by_cause,
)
