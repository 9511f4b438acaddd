"""CDC's provisional deaths by week, sex and age (`vsak-wrfu`).

Headers and spellings changed over the years, and total rows are mixed in. The totals are kept, as sex or age group
`all`, so that a check can compare our sums with CDC's.
"""

from datetime import date

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.dating import no_deaths_after
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.decoding.dates import readings
from mortality_assets.sources.release_dates import release_date, week_ends
from mortality_assets.vocabulary.ages import AGE_GROUPS, age_bounds
from mortality_assets.vocabulary.sexes import SEX_SPELLINGS, SEXES
from mortality_assets.vocabulary.weeks import WEEK, weeks_between

TOTAL = "all"
MAX_DAYS_TO_RELEASE = 10
"""CDC's newest week ends 4 or 5 days before the release. A gap of a week more means that the file lost its end."""

_WEEK_END = ("end_week", "week_ending_date")
_NEEDS = (_WEEK_END, ["sex"], ["age_group"], ["total_deaths"], ["covid_19_deaths"])
_MOST_DEATHS_IN_A_WEEK = 200_000
"""Over twice the worst week of 2021."""
_SEXES = {**SEX_SPELLINGS, "all sex": TOTAL, "all sexes": TOTAL}
_GROUP_BY_BOUNDS = {age_bounds(group): group for group in AGE_GROUPS}


def is_cumulative(document: Document) -> bool:
    """Whether a table by sex and age counts deaths since 2020 began (`9bhg-hcku`), in the same columns as by week."""
    if (end := document.find(*_WEEK_END)) is None:
        return not document.has("mmwr_week")
    if document.rows[end].n_unique() > 1:
        return document.has("group") and "by total" in document.text("group")
    if start := document.find("start_week", "start_date"):
        starts, ends = (
            [day for text in document.text(name).drop_nulls().unique() for day in readings(text).values()]
            for name in (start, end)
        )
        return not any(0 <= (last - first).days < WEEK.days for first in starts for last in ends)
    if document.has("mmwr_week"):
        return False
    if deaths := document.find("total_deaths"):
        digits = document.rows[deaths].str.replace(r"\.0+$", "").str.replace_all(r"\D", "")
        return bool((digits.cast(pl.Int64, strict=False) > _MOST_DEATHS_IN_A_WEEK).any())
    return document.has("pneumonia_deaths")


def _recognise(document: Document) -> bool:
    if document.lacks(_NEEDS) or is_cumulative(document):
        return False
    by_state = document.has("state") and document.text("state").n_unique() > 1
    return not by_state or document.text("age_group").n_unique() > 1


def _age_group(label: str) -> str:
    if label == "all ages":
        return TOTAL
    if (bounds := age_bounds(label)) not in _GROUP_BY_BOUNDS:
        raise ValueError(f"the age groups are {', '.join(AGE_GROUPS)}")
    return _GROUP_BY_BOUNDS[bounds]


def _parse(document: Document) -> Parsed:
    if document.rows.is_empty():
        raise document.error("it has a header but no rows")
    if document.has("state"):
        document.labels("state", {"united states": "US"})
    week_column = document.require(*_WEEK_END)
    weeks = week_ends(document, week_column)
    last_week: date = weeks.sort()[-1]
    as_of = None
    if document.has("data_as_of"):
        as_of = release_date(document, "data_as_of", last_week, within_days=MAX_DAYS_TO_RELEASE)
        document.refuse(weeks > as_of, week_column, f"is a week that ends after its release of {as_of}")
    cells = pl.DataFrame(
        {
            "week_end": weeks,
            "sex": document.labels("sex", _SEXES),
            "age_group": document.labels("age_group", _age_group),
            "all": document.counts("total_deaths"),
            "covid": document.counts("covid_19_deaths"),
        }
    )
    document.refuse(cells["covid"] > cells["all"], "covid_19_deaths", "is more than the deaths from all causes")
    cells = document.distinct(cells, ["week_end", "sex", "age_group"])
    refuse_missing_cells(document, cells)
    if as_of is not None:
        refuse_lost_weeks(document, last_week, as_of)
    return Parsed(
        cells.unpivot(["all", "covid"], index=cells.columns[:3], variable_name="cause", value_name="deaths"), as_of
    )


def _check_date(document: Document, cells: pl.DataFrame, as_of: date) -> None:
    no_deaths_after("week_end")(document, cells, as_of)
    refuse_lost_weeks(document, cells["week_end"].sort()[-1], as_of)


def refuse_lost_weeks(document: Document, last_week: date, as_of: date) -> None:
    """Refuses a release that stops short of the week before its date."""
    if (as_of - last_week).days > MAX_DAYS_TO_RELEASE:
        raise document.error(f"the release of {as_of} is truncated or misdated: its last week ends on {last_week}")


def refuse_missing_cells(document: Document, cells: pl.DataFrame) -> None:
    """Refuses distinct cells unless each week from the first to the last has every sex and age group."""
    detail = cells.filter(pl.col("sex") != TOTAL, pl.col("age_group") != TOTAL)
    if detail.is_empty():
        raise document.error("it has no rows by sex and age, only totals. Import the release as CDC published it")
    weeks = weeks_between(*cells["week_end"].sort().gather([0, -1]))
    if detail.height == len(weeks) * len(SEXES) * len(AGE_GROUPS):
        return
    for name, column, wanted in (("sex", "sex", SEXES), ("age group", "age_group", AGE_GROUPS)):
        if lacking := [value for value in wanted if value not in detail[column]]:
            raise document.error(f"it has no rows for {name} {', '.join(lacking)}: it is truncated or was filtered")
    grid = (
        pl.DataFrame({"week_end": weeks})
        .join(pl.DataFrame({"sex": SEXES}), how="cross")
        .join(pl.DataFrame({"age_group": AGE_GROUPS}), how="cross")
    )
    missing = grid.join(detail, on=grid.columns, how="anti", maintain_order="left")
    if missing.height:
        week, sex, group = missing.row(0)
        raise document.error(
            f"the release is truncated or was filtered: it has no row for the week ending {week}, {sex}, "
            f"ages {group} ({missing.height} missing in all)"
        )


WEEKLY_DEATHS = Source(
    name="vsak-wrfu",
    title="CDC deaths by week, sex and age",
    credit="CDC, National Center for Health Statistics; public domain",
    how_to_get="Run `mortality pull`, or export https://data.cdc.gov/d/vsak-wrfu as CSV and import it",
    dating=Dating.RELEASE,
    recognise=_recognise,
    parse=_parse,
    needs=_NEEDS,
    check_date=_check_date,
)
