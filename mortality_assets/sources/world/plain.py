"""Our own layouts, in which users bring any place and any forecaster's projections. See docs/methods/life-tables.md."""

from datetime import date

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.cause_counts import SUPPRESSED
from mortality_assets.sources.dating import no_deaths_after
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.world.cells import (
    BOTH,
    SEX_LABELS,
    group_start,
    id_range,
    periods,
    place_ids,
    refuse_empty,
    refuse_gaps,
)
from mortality_assets.vocabulary.ages import age_bounds

_CREDIT = "Supplied by the user"
_HOW = "Write a CSV file in the layout that docs/methods/life-tables.md gives, and import it"
_BASES = ("observed", "projected")
_HIGHEST_RATE = 2
_OLDEST_AGE = 130
_TOTAL_TOLERANCE = 0.05
"""A total may count people of unknown sex or age, or be rounded."""


def _optional(document: Document, column: str, kind: type[pl.DataType]) -> pl.Series:
    """A column that may be left out, or left blank."""
    if not document.has(column):
        return pl.repeat(None, document.rows.height, dtype=kind, eager=True)
    if kind is pl.Date:
        return document.dates(column, blank=True)
    values = document.numbers(column, blank=True)
    document.refuse(values < 0, column, "is negative")
    return values


def _as_of(document: Document) -> date | None:
    return document.single_date("data_as_of") if document.has("data_as_of") else None


def _parse_deaths(document: Document) -> Parsed:
    refuse_empty(document)
    as_of = _as_of(document)
    places = pl.DataFrame({"place_id": place_ids(document)}).with_columns(
        place=document.names("place"),
        parent_id=place_ids(document, "parent_id", blank=True),
        population=_optional(document, "population", pl.Float64),
        first_death=_optional(document, "first_death", pl.Date),
    )
    document.refuse(places["parent_id"] == places["place_id"], "parent_id", "is the place itself")
    document.refuse(places["population"] == 0, "population", "is not a population. Leave it blank if it is unknown")
    for basis in _BASES:
        end, count = f"{basis}_through", f"{basis}_deaths"
        if document.has(end) != document.has(count):
            raise document.error(f"it needs both of the columns '{end}' and '{count}', or neither")
        through, deaths = _optional(document, end, pl.Date), _optional(document, count, pl.Float64)
        document.refuse(through.is_null() & deaths.is_not_null(), end, f"leaves {count} without a date")
        document.refuse((through < places["first_death"]) & (deaths > 0), end, "is before the first death")
        document.refuse(deaths > places["population"], count, "is more than the population, which is in persons")
        places = places.with_columns(through.alias(end), deaths.alias(count))
    if as_of:
        document.refuse(places["observed_through"] > as_of, "observed_through", f"is after the file's date, {as_of}")
    places = document.distinct(places, ["place_id"])
    return Parsed(places, as_of, id_range(places))


def _first_age(label: str) -> str:
    if (age := age_bounds(label.removesuffix(".0"))[0]) > _OLDEST_AGE:
        raise ValueError("nobody is that old. Leave totals out")
    return str(age)


def _cells(document: Document) -> pl.DataFrame:
    ages = document.labels("age", _first_age).cast(pl.Int32)
    return pl.DataFrame({"place_id": place_ids(document), "sex": document.labels("sex", SEX_LABELS), "age": ages})


def _by_sex(document: Document, cells: pl.DataFrame, by: list[str], *, from_birth: bool = True) -> pl.DataFrame:
    """The rows of each sex, without those for both, if every table has all its ages."""
    cells = document.distinct(cells, [*by, "sex", "age"])
    refuse_gaps(document, cells, by, from_birth=from_birth)
    cells = cells.filter(pl.col("sex") != BOTH)
    uneven = cells.filter(pl.len().over(*by, "age") == 1)
    for place, sex, age in uneven.select("place_id", "sex", "age").iter_rows():
        raise document.error(f"{place} has a row at age {age} for {sex}, but not for the other sex")
    return cells


def _check_totals(document: Document, column: str, *by: str) -> None:
    """Compares each row for both sexes, of one age or of all, with the rows that it stands for."""
    document = document.blanked("age", "sex")
    rows = pl.DataFrame({name: document.text(name) for name in ("place_id", *by, "age")}).with_columns(
        sex=document.text("sex").replace(SEX_LABELS).fill_null(BOTH), count=document.numbers(column)
    )
    detail = rows.unique().filter(pl.col("sex") != BOTH)
    key, parts = ["place_id", *by], pl.sum("count").alias("parts")
    sums = pl.concat([detail.group_by(*key, "age").agg(parts), detail.group_by(key).agg(parts)], how="diagonal")
    both = rows.join(sums, on=[*key, "age"], how="left", nulls_equal=True, maintain_order="left")
    off = (both["count"] - both["parts"]).abs() > _TOTAL_TOLERANCE * both["count"] + SUPPRESSED[1]
    document.refuse(off & (both["sex"] == BOTH), column, "is a total that the rows by sex and age do not add up to")


def _parse_population(document: Document) -> Parsed:
    refuse_empty(document)
    by = ["place_id", "year"]

    def people(rows: Document) -> dict[str, pl.Series]:
        rows.refuse((population := rows.numbers("population")) < 0, "population", "is negative")
        return {"year": rows.counts("year").cast(pl.Int32), "population": population}

    document = document.blanked("age", "sex")
    is_total = document.text("age").is_null() & (document.text("sex").replace(SEX_LABELS) == BOTH).fill_null(True)
    whole, detail = document.where(is_total), document.where(~is_total)
    totals = whole.distinct(pl.DataFrame({"place_id": place_ids(whole), **people(whole)}), by)
    cells = _by_sex(detail, _cells(detail).with_columns(**people(detail)), by)
    groups = cells.group_by(*by, "sex", age=group_start()).agg(pl.sum("population"))
    frame = pl.concat([groups, totals.join(groups, on=by, how="anti")], how="diagonal").sort(*by, "sex", "age")
    return Parsed(frame, part=id_range(frame))


def _parse_rates(document: Document) -> Parsed:
    refuse_empty(document)
    cells = _cells(document).hstack(periods(document, "year"))
    cells = cells.with_columns(mx=document.numbers("death_rate"), ax=_optional(document, "ax", pl.Float64))
    document.refuse(~cells["mx"].is_between(0, _HIGHEST_RATE), "death_rate", "is not a rate per person-year")
    by = ["place_id", "first_year", "last_year"]
    width = pl.col("age").shift(-1).over(*by, "sex", order_by="age") - pl.col("age")
    impossible = cells.select(ax=(pl.col("ax") > width) & (width > 0), open=width.is_null() & (pl.col("mx") == 0))
    document.refuse(impossible["ax"], "ax", "is longer than the age group")
    document.refuse(impossible["open"], "death_rate", "in the last age group would mean that nobody ever dies")
    cells = _by_sex(document, cells, by, from_birth=False)
    return Parsed(cells, part=f"{id_range(cells)}, {cells['first_year'].sort()[0]} to {cells['last_year'].sort()[-1]}")


def _parse_deaths_by_age(document: Document) -> Parsed:
    refuse_empty(document)
    cells = _by_sex(document, _cells(document).with_columns(deaths=document.counts("covid_deaths")), ["place_id"])
    groups = cells.group_by("place_id", "sex", age=group_start()).agg(pl.sum("deaths")).sort("place_id", "sex", "age")
    return Parsed(groups.with_columns(area="place_id"), _as_of(document), id_range(groups))


PLACE_DEATHS = Source(
    name="place_deaths",
    title="COVID-19 deaths by place, observed and projected",
    credit=_CREDIT,
    how_to_get=f"{_HOW} with --as-of",
    dating=Dating.RELEASE,
    recognise=lambda document: document.has("place_id") and any(document.has(f"{b}_deaths") for b in _BASES),
    needs=(["place_id"], [f"{basis}_deaths" for basis in _BASES]),
    plain=True,
    parse=_parse_deaths,
    check_date=no_deaths_after("observed_through"),
)

PLACE_POPULATION = Source(
    name="place_population",
    title="Population by place",
    credit=_CREDIT,
    how_to_get=_HOW,
    dating=Dating.REFERENCE,
    recognise=lambda document: document.has("place_id", "year", "population") and not document.has("death_rate"),
    needs=(["place_id"], ["year"], ["sex"], ["age"], ["population"]),
    plain=True,
    check_totals=lambda document: _check_totals(document, "population", "year"),
    parse=_parse_population,
)

PLACE_DEATH_RATES = Source(
    name="place_death_rates",
    title="Death rates by place",
    credit=_CREDIT,
    how_to_get=_HOW,
    dating=Dating.REFERENCE,
    recognise=lambda document: document.has("place_id", "death_rate"),
    needs=(["place_id"], ["year"], ["sex"], ["age"], ["death_rate"]),
    plain=True,
    parse=_parse_rates,
)

PLACE_DEATHS_BY_AGE = Source(
    name="place_deaths_by_age",
    title="COVID-19 deaths by place, sex and age",
    credit=_CREDIT,
    how_to_get=f"{_HOW} with --as-of",
    dating=Dating.RELEASE,
    recognise=lambda document: document.has("place_id", "covid_deaths"),
    needs=(["place_id"], ["sex"], ["age"], ["covid_deaths"]),
    plain=True,
    check_totals=lambda document: _check_totals(document, "covid_deaths"),
    parse=_parse_deaths_by_age,
)
