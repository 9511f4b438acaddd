"""A past release of `r8kw-7aab`, as the Delphi group's archive keeps it. The frame is that of `STATE_DEATHS`.

Delphi has added New York City to New York. It notes the day on which it took its copy and not CDC's date, which is
inferred here. It may leave out the row of a count that CDC hides.
"""

from datetime import date, timedelta

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.vocabulary.states import MAX_HIDDEN, NATION, STATES
from mortality_assets.vocabulary.weeks import SATURDAY, WEEK, weeks_between

SIGNALS = {"deaths_allcause_incidence_num": "all", "deaths_covid_incidence_num": "covid"}
_POSTAL_CODES = (
    "al ak az ar ca co ct de dc fl ga hi id il in ia ks ky la me md ma mi mn ms mo "
    "mt ne nv nh nj nm ny nc nd oh ok or pa ri sc sd tn tx ut vt va wa wv wi wy"
)
PLACES = {"us": NATION, **dict(zip(_POSTAL_CODES.split(), STATES, strict=True))}
_PUERTO_RICO = "pr"
_THURSDAY = 4
_THURSDAYS_SINCE = date(2023, 9, 28)
"""Before this, CDC updated the dataset on other days too, and Delphi's day is the best date that we have."""
_FIRST_REPORT_SHARE = 0.55
"""Five days after a week ends, the nation has reported under half of its deaths. A week later it has two thirds."""
_NEEDS = (["signal"], ["report_time"], ["geo_value"], ["reference_time"], ["value"])
_KEY = ["cause", "state", "week_end"]


def last_thursday(day: date) -> date:
    """The newest Thursday on or before a day."""
    return day - timedelta(days=(day.isoweekday() - _THURSDAY) % WEEK.days)


def _recognise(document: Document) -> bool:
    return not document.lacks(_NEEDS) and bool(document.text("signal").is_in(list(SIGNALS)).any())


def _parse(document: Document) -> Parsed:
    wanted = document.text("signal").is_in(list(SIGNALS)) & (document.text("geo_value") != _PUERTO_RICO)
    document = document.where(wanted.fill_null(True))
    cells = pl.DataFrame(
        {
            "cause": document.labels("signal", SIGNALS),
            "state": document.labels("geo_value", _place),
            "week_end": document.dates("reference_time", weekday=SATURDAY),
            "deaths": document.counts("value", blank=True, missing=("null",)),
        }
    )
    intake = document.dates("report_time", not_before=min(cells["week_end"], default=None))
    if cells.select(_KEY).n_unique() < cells.select(_KEY).with_columns(intake=intake).n_unique():
        raise document.error("it holds several versions of a count. Ask Delphi's /snapshot/ for one, not its /archive/")
    document.refuse(cells["week_end"] > intake, "reference_time", "is a week that ends after its report_time")
    frame = _with_hidden_rows(document, document.distinct(cells, _KEY))
    _refuse_lost_counts(document, frame)
    return Parsed(frame, _release_date(document, frame, intake.sort()[-1]))


def _place(code: str) -> str:
    if code not in PLACES:
        raise ValueError("it is not the postal code of a state, or us")
    return PLACES[code]


def _with_hidden_rows(document: Document, cells: pl.DataFrame) -> pl.DataFrame:
    """Both causes for every place, in the weeks that have the nation and the states. A row left out is null."""
    counted = cells.filter(pl.col("cause") == "all", pl.col("deaths").is_not_null())
    present = set(counted["state"])
    if lacking := [name for name in PLACES.values() if name not in present]:
        raise document.error(
            f"it has no deaths from all causes for {lacking[0]}. Join Delphi's replies for geo_type state and nation"
        )
    national = counted.filter(state=NATION)["week_end"].sort()
    by_state = counted.filter(pl.col("state") != NATION)["week_end"].sort()
    if by_state[-1] > national[-1]:
        raise document.error(f"it is truncated: it has no count for the nation in the week ending {by_state[-1]}")
    grid = pl.DataFrame({"state": list(PLACES.values())})
    for axis in (
        {"week_end": weeks_between(max(national[0], by_state[0]), national[-1])},
        {"cause": list(SIGNALS.values())},
    ):
        grid = grid.join(pl.DataFrame(axis), how="cross")
    return grid.join(cells, on=_KEY, how="left", validate="1:1").sort(_KEY)


def _refuse_lost_counts(document: Document, frame: pl.DataFrame) -> None:
    """The states must make up the nation, but for what CDC hides. New York may lack a hidden count of the city's."""
    national, deaths = pl.col("state") == NATION, pl.col("deaths")
    weeks = frame.group_by("cause", "week_end", maintain_order=True).agg(
        nation=deaths.filter(national).first(), states=deaths.filter(~national).sum(), hidden=deaths.null_count() + 1
    )
    gap = pl.col("nation").fill_null(0) - pl.col("states")
    is_whole = pl.when(pl.col("nation").is_null() & (pl.col("cause") == "all")).then(False)
    lost = weeks.filter(~is_whole.otherwise(gap.is_between(0, MAX_HIDDEN * pl.col("hidden"))))
    if lost.height:
        cause, week, nation, states, _ = lost.row(0)
        raise document.error(
            f"it has lost or mixed counts: in the week ending {week}, the states' deaths ({cause}) sum to {states:,}, "
            f"and the nation's are {'missing' if nation is None else f'{nation:,}'}"
        )


def _release_date(document: Document, frame: pl.DataFrame, intake: date) -> date:
    """CDC releases on the Thursday after the newest week. Delphi may copy it days or, while CDC pauses, weeks later."""
    nation = frame.filter(state=NATION, cause="all")
    thursday = last_thursday(nation["week_end"][-1] + WEEK)
    if intake < _THURSDAYS_SINCE:
        return intake
    if intake < thursday + WEEK:
        return min(intake, thursday)
    recent = nation["deaths"].tail(9)
    if recent[-1] < _FIRST_REPORT_SHARE * recent.sort()[len(recent) // 2]:
        return thursday
    if intake < thursday + 2 * WEEK:
        return thursday + WEEK  # The newest week is past its first report, so the copy lacks the release's last week.
    raise document.error(
        f"its newest week ends on {nation['week_end'][-1]}, long before its report_time of {intake}, so which of "
        "CDC's releases it holds cannot be told"
    )


DELPHI_DEATHS = Source(
    name="delphi",
    title="CDC deaths by week and state, from Delphi's archive",
    credit="CDC, National Center for Health Statistics, as kept by the Delphi group of Carnegie Mellon University; "
    "under the NCHS Data Use Agreement",
    how_to_get="Optional. `mortality pull` fetches the recent releases by state that the home lacks",
    dating=Dating.RELEASE,
    recognise=_recognise,
    parse=_parse,
    needs=_NEEDS,
)
