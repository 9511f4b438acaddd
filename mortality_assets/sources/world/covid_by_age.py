"""CDC's cumulative COVID-19 deaths by sex, age and state (`9bhg-hcku`).

Age groups overlap (0-17 beside 5-14), so only the ten-year ones are read. Counts of 1 to 9 are blank in the states.
New York City is apart from New York. Total rows were first spelled `Alabama Total` and `Male, all ages`, and from 2021
rows by year and by month follow the cumulative ones. Each sex's total is kept, with a null age, to fill the blanks.
"""

from datetime import date

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.decoding.dates import readings
from mortality_assets.sources.release_dates import release_date
from mortality_assets.sources.weekly_deaths import MAX_DAYS_TO_RELEASE, is_cumulative
from mortality_assets.sources.world.cells import BOTH, SEX_LABELS, refuse_empty, refuse_gaps
from mortality_assets.vocabulary.ages import AGE_GROUPS, age_bounds
from mortality_assets.vocabulary.places import UNITED_STATES, US_STATE_IDS
from mortality_assets.vocabulary.sexes import SEXES
from mortality_assets.vocabulary.states import MAX_HIDDEN

_AGE = ("age_group", "age_group_new")
_NEEDS = (["state"], ["sex"], _AGE, ["covid_19_deaths"])
_NEW_YORK = ("New York", "New York City")
_IDS = {**US_STATE_IDS, "New York City": US_STATE_IDS["New York"], "United States": UNITED_STATES, "Puerto Rico": "PRI"}
_AREAS = {name.lower(): name for name in _IDS}
_SEXES = {**SEX_LABELS, "all sex": BOTH, "all sexes": BOTH, "unknown": "unknown"}
_TEN_YEAR = {age_bounds(group) for group in AGE_GROUPS}
_UNKNOWN_AGE = 0.001
"""The most that a total may count of deaths at an unknown age."""
_ALL_AGES, _OVERLAPPING = "all", "overlapping"


def _recognise(document: Document) -> bool:
    return not document.lacks(_NEEDS) and is_cumulative(document)


def _area(label: str) -> str:
    if (name := label.removesuffix(" total")) not in _AREAS:
        raise ValueError("it is not a state, New York City, Puerto Rico or the United States")
    return _AREAS[name]


def _age(label: str) -> str:
    if label.endswith("all ages"):
        return _ALL_AGES
    return str(bounds[0]) if (bounds := age_bounds(label)) in _TEN_YEAR else _OVERLAPPING


def _release_date(document: Document) -> date:
    """A release comes within days of the end of its cumulative rows, whose own date may be as ambiguous."""
    last = None
    if end := document.find("end_date", "end_week"):
        stamps = [day for text in document.text("data_as_of").drop_nulls().unique() for day in readings(text).values()]
        ends = [day for text in document.text(end).drop_nulls().unique() for day in readings(text).values()]
        close = {(day, end) for day in stamps for end in ends if 0 <= (day - end).days <= MAX_DAYS_TO_RELEASE}
        if len({day for day, _ in close}) == 1:
            last = max(close)[1]
    return release_date(document, "data_as_of", last, within_days=MAX_DAYS_TO_RELEASE)


def _parse(document: Document) -> Parsed:
    refuse_empty(document)
    as_of = _release_date(document) if document.has("data_as_of") else None
    if document.has("group"):
        groups = document.labels("group", {"by total": "total", "by year": "part", "by month": "part"})
        document = document.where(groups == "total")
        if document.rows.is_empty():
            raise document.error("it has no cumulative rows, whose Group is 'By Total'")
    cells = pl.DataFrame(
        {
            "area": document.labels("state", _area),
            "sex": document.labels("sex", _SEXES | {f"{label} total": sex for label, sex in _SEXES.items()}),
            "age": document.labels(document.require(*_AGE), _age),
            "deaths": document.counts("covid_19_deaths", blank=True),
        }
    )
    used = cells["sex"].is_in(SEXES) & (cells["age"] != _OVERLAPPING)
    national = cells["area"] == "United States"
    document.refuse(used & national & cells["deaths"].is_null(), "covid_19_deaths", "is not allowed for the nation")
    cells = document.where(used).distinct(cells.filter(used), ["area", "sex", "age"])
    cells = cells.with_columns(pl.col("age").cast(pl.Int32, strict=False), place_id=pl.col("area").replace_strict(_IDS))
    _refuse_incomplete(document, cells)
    return Parsed(cells.sort("area", "sex", "age"), as_of)


def _refuse_incomplete(document: Document, cells: pl.DataFrame) -> None:
    if "United States" not in cells["area"]:
        raise document.error("it has no rows by sex and age for the United States. Import the whole release")
    if sum(area in cells["area"] for area in _NEW_YORK) == 1:
        raise document.error("it has only one of New York and New York City, which together make the state")
    refuse_gaps(document, cells, ["area"])
    sums = cells.group_by("area", "sex", maintain_order=True).agg(
        ages=pl.col("deaths").filter(pl.col("age").is_not_null()).sum(),
        total=pl.col("deaths").filter(pl.col("age").is_null()).first(),
    )
    for area, sex, ages, total in sums.filter(pl.col("ages") > pl.col("total")).iter_rows():
        raise document.error(f"the {sex} ages of {area} sum to {ages:,}, but the file's total is {total:,}")


def _check_totals(document: Document) -> None:
    """The reader refuses ages that pass their total. Here they fall short of it, by more than blank cells can hide."""
    deaths, has_age = pl.col("deaths"), pl.col("age").is_not_null()
    sums = (
        _parse(document)
        .frame.group_by("area", "sex", maintain_order=True)
        .agg(
            ages=deaths.filter(has_age).sum(),
            hidden=deaths.filter(has_age).null_count(),
            total=deaths.filter(~has_age).first(),
        )
    )
    least = pl.col("total") * (1 - _UNKNOWN_AGE) - MAX_HIDDEN * (pl.col("hidden") + 1)
    for area, sex, ages, _, total in sums.filter(pl.col("ages") < least).iter_rows():
        raise document.error(f"the {sex} ages of {area} sum to {ages:,}, but the file's total is {total:,}")


COVID_BY_AGE = Source(
    name="9bhg-hcku",
    title="CDC COVID-19 deaths by sex, age and state",
    credit="CDC, National Center for Health Statistics; public domain",
    how_to_get="Run `mortality pull`, or export https://data.cdc.gov/d/9bhg-hcku as CSV and import it",
    dating=Dating.RELEASE,
    recognise=_recognise,
    parse=_parse,
    needs=_NEEDS,
    check_totals=_check_totals,
)
