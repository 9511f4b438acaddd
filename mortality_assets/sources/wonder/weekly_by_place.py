"""Deaths by week from WONDER's provisional database, for the nation or by state of residence, without sex or age.

The frame is that of CDC's files by state. But those count a death where it occurred and close on another weekday, so
this is a dataset of its own. An export by state also gives the nation, as the sum of its states.
"""

from datetime import date

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.state_codes import states_of_codes
from mortality_assets.sources.wonder import footer
from mortality_assets.sources.wonder.export import CREDIT, Export, is_wonder, read_export
from mortality_assets.sources.wonder.totals import check_totals
from mortality_assets.sources.wonder.weeks import vintage, weekly_cause, whole_weeks
from mortality_assets.vocabulary.states import NATION, STATES
from mortality_assets.vocabulary.weeks import weeks_between

_KEY = ["state", "week_end"]


def _recognise(document: Document) -> bool:
    if not is_wonder(document):
        return False
    export = read_export(document)
    return export.provisional and set(export.groups) - {"mmwr_year", "state"} == {"mmwr_week"}


def _parse(document: Document) -> Parsed:
    export = read_export(document)
    cause = weekly_cause(export)
    through, as_of = vintage(export)
    rows, by_state = export.document, "state" in export.groups
    cells = pl.DataFrame(
        {"week_end": whole_weeks(rows, export.groups["mmwr_week"], through), "deaths": export.deaths()}
    ).with_columns(state=states_of_codes(rows, export.groups["state"]) if by_state else pl.lit(NATION))
    whole = cells["week_end"].is_not_null()
    if not whole.any():
        raise rows.error("it has no row for a whole week")
    cells = rows.where(whole).distinct(cells.filter(whole), _KEY)
    cells = _with_hidden_rows(export, cells, cause, through)
    if by_state:
        cells = pl.concat([cells, _nation(export, cells, through)], how="diagonal")
    frame = cells.select(*_KEY, cause=pl.lit(cause), deaths="deaths").sort(_KEY)
    return Parsed(frame, as_of, f"{cause}, {'by state' if by_state else 'nation'}")


def _with_hidden_rows(export: Export, cells: pl.DataFrame, cause: str, through: date) -> pl.DataFrame:
    """Every place in every week. Unless asked to show them, WONDER leaves out counts under ten: they are null here."""
    places = STATES if "state" in export.groups else (NATION,)
    weeks = weeks_between(cells["week_end"].sort()[0], through)
    grid = pl.DataFrame({"state": places}).join(pl.DataFrame({"week_end": weeks}), how="cross")
    lost = grid.join(cells, on=_KEY, how="anti")
    if not all(export.options.get(name, "").lower() == "true" for name in ("show_zero_values", "show_suppressed")):
        # One cell may be that small, but not a whole state or a whole week of deaths from all causes.
        absent = ~pl.col("state").is_in(cells["state"].implode()) | ~pl.col("week_end").is_in(
            cells["week_end"].implode()
        )
        lost = lost.filter(absent)
    if lost.height and (cause == "all" or any(footer.dimension(name) == "state" for name in export.filters)):
        state, week = lost.sort("week_end", "state").row(0)
        raise export.document.error(
            f"it has no row for {state} in the week ending {week} ({lost.height:,} missing in all). "
            f"Export every state, and every week up to {through}"
        )
    return grid.join(cells, on=_KEY, how="left", validate="1:1")


def _nation(export: Export, cells: pl.DataFrame, through: date) -> pl.DataFrame:
    """The sum of the states, or the week's Total row where a state's count is hidden."""
    deaths = pl.col("deaths")
    sums = cells.group_by("week_end").agg(pl.when(deaths.null_count() == 0).then(deaths.sum()))
    if (totals := export.totals) is not None:
        week = export.groups["mmwr_week"]
        totals = totals.where(totals.text(week).is_not_null() & totals.text(export.groups["state"]).is_null())
        stated = pl.DataFrame(
            {
                "week_end": whole_weeks(totals, week, through),
                "deaths": totals.counts("deaths", blank=True, missing=Export.HIDDEN),
            }
        )
        sums = sums.update(stated.unique("week_end"), on="week_end")
    return sums.with_columns(state=pl.lit(NATION))


WONDER_WEEKLY_BY_PLACE = Source(
    name="wonder_weekly_by_place",
    title="WONDER provisional deaths by week and state",
    credit=CREDIT,
    how_to_get="Optional. At https://wonder.cdc.gov/mcd-icd10-provisional.html, group results by MMWR Week and "
    "Residence State, choose MMWR dates in section 4, tick Export Results, Show Zero Values and Show Suppressed "
    "Values, and import the file",
    dating=Dating.RELEASE,
    recognise=_recognise,
    parse=_parse,
    check_totals=check_totals,
)
