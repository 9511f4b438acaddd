"""The UN's World Population Prospects: population and life tables, by sex and age.

The 2019 revision knows a country only by its number, and its life tables span five years. Later revisions add
`ISO3_code` and have a table for each year. A third form has `ISO3` alone. Regions, and variants but the medium one,
are left out. Ages are reduced to the ten-year groups at once, because the files run to millions of rows.
"""

import re

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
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
from mortality_assets.vocabulary.ages import TEN_YEAR_STARTS
from mortality_assets.vocabulary.places import COUNTRY_BY_NUMBER
from mortality_assets.vocabulary.sexes import SEXES

_LAYOUTS = {"iso3_code": "2024", "iso3": "ISO3", "locid": "2019"}
_CREDIT = "United Nations, Population Division, World Population Prospects; CC BY 3.0 IGO"
_OTHER_POPULATIONS = r"WPP\d{4}_Population\w*(1January|Exposure|Percentage)"
"""Files that have the columns of the population on 1 July. Only their names tell them apart."""
_OLDEST_EXPECTANCY = 120
_ROUNDING = 1.5
"""How far the sexes may miss their total, in thousands, in a copy without decimals."""
_NEEDS = (tuple(_LAYOUTS), ["time"], ["agegrpstart"])
_POPULATION_NEEDS = (*_NEEDS, ["agegrpspan"], ["popmale"], ["popfemale"])
_LIFE_TABLE_NEEDS = (*_NEEDS, ["sex", "sexid"], ["lx"], ["ex"])


def _layout(document: Document) -> str:
    """The name of the column that identifies a country."""
    document.require(*_LAYOUTS)
    return next(name for name in _LAYOUTS if document.has(name))


def _ids(document: Document) -> pl.Series:
    if (column := _layout(document)) != "locid":
        return place_ids(document, column, blank=column == "iso3_code")
    return document.counts(column).replace_strict(COUNTRY_BY_NUMBER, default=None, return_dtype=pl.String)


def _check_population(document: Document) -> None:
    if document.has("poptotal"):
        rows = _countries(document)
        parts, total = rows.numbers("popmale") + rows.numbers("popfemale"), rows.numbers("poptotal", blank=True)
        rows.refuse((parts - total).abs() > _ROUNDING, "poptotal", "is not PopMale plus PopFemale")


def _countries(document: Document) -> Document:
    refuse_empty(document)
    if document.has("variant"):
        variants = document.text("variant")
        document.refuse(variants.is_null(), "variant", "is not a variant")
        wanted = [name for name in variants.unique() if name.strip().lower() in ("medium", "estimates")]
        document = document.where(variants.is_in(wanted))
    document = document.where(_ids(document).is_not_null())
    if document.rows.is_empty():
        raise document.error("it has no row of the medium variant for any country")
    return document


def _parsed(document: Document, frame: pl.DataFrame, first: str, last: str, detail: str = "") -> Parsed:
    layout = _LAYOUTS[_layout(document)]
    years = f"{frame[first].sort()[0]} to {frame[last].sort()[-1]}"
    return Parsed(
        frame.with_columns(layout=pl.lit(layout)), part=f"{layout} layout{detail}, {years}, {id_range(frame)}"
    )


def _parse_population(document: Document) -> Parsed:
    if match := re.search(_OTHER_POPULATIONS, document.name):
        raise document.error(f"the UN's {match[1]} files do not hold the population on 1 July")
    document = _countries(document)
    key = ["place_id", "year", "age"]
    wide = pl.DataFrame(
        {
            "place_id": _ids(document),
            "year": document.counts("time").cast(pl.Int32),
            "age": document.counts("agegrpstart").cast(pl.Int32),
            "span": document.numbers("agegrpspan"),
            "female": document.numbers("popfemale") * 1000,
            "male": document.numbers("popmale") * 1000,
        }
    )
    for sex in SEXES:
        document.refuse(wide[sex] < 0, f"pop{sex}", "is negative, which a population cannot be")
    wide = document.distinct(wide, key)
    _refuse_broken_ages(document, wide)
    groups = wide.group_by("place_id", "year", age=group_start()).agg(pl.col(SEXES).sum())
    if not (infants := bool((wide["age"] == 1).any())):
        under_five = groups.filter(age=0)
        shares = [under_five.with_columns(pl.col(SEXES) * n / 5, age=pl.lit(age)) for age, n in ((0, 1), (1, 4))]
        groups = pl.concat([*shares, groups.filter(pl.col("age") > 0)])
    cells = groups.unpivot(list(SEXES), index=key, variable_name="sex", value_name="population")
    cells = cells.with_columns(pl.col("population").round(3), infants_counted=infants).sort(*key, "sex")
    refuse_gaps(document, cells, ["place_id", "year"])
    return _parsed(document, cells, "year", "year", ", single ages" if infants else ", five-year ages")


def _refuse_broken_ages(document: Document, wide: pl.DataFrame) -> None:
    """In rows sorted by age, each group must be followed by the next, until the open one, whose span is -1."""
    follows = pl.when(pl.col("span") > 0).then(pl.col("age") + pl.col("span")).otherwise(0)
    broken = wide.with_columns(follows=follows).filter(pl.col("age").shift(-1, fill_value=0) != pl.col("follows"))
    if broken.height:
        place, year, age = broken.select("place_id", "year", "age").row(0)
        raise document.error(f"{place}, {year} lacks the age group after {age}: the file is truncated or filtered")


def _parse_life_tables(document: Document) -> Parsed:
    document = _countries(document)
    document = document.where(document.counts("agegrpstart").is_in(TEN_YEAR_STARTS))
    refuse_empty(document)
    if document.has("sexid"):
        sexes = document.labels("sexid", {"1": "male", "2": "female", "3": BOTH})
    else:
        sexes = document.labels("sex", SEX_LABELS)
    # `lx` and `Lx` differ only by case.
    survivors = next((column for column, spelling in document.headers.items() if spelling.strip() == "lx"), "lx")
    cells = periods(document, "time").with_columns(
        place_id=_ids(document),
        sex=sexes,
        age=document.counts("agegrpstart").cast(pl.Int32),
        lx=document.numbers(survivors),
        ex=document.numbers("ex"),
    )
    document.refuse(cells["lx"] < 0, survivors, "is negative, which survivors cannot be")
    document.refuse(~cells["ex"].is_between(0, _OLDEST_EXPECTANCY), "ex", "is not a life expectancy")
    table = ["place_id", "first_year", "last_year"]
    cells = document.distinct(cells, [*table, "sex", "age"]).filter(pl.col("sex") != BOTH)
    if cells.is_empty():
        raise document.error("it has life tables for both sexes together, and none by sex")
    refuse_gaps(document, cells, table)
    rising = cells.filter(pl.col("age") > 0, pl.col("lx") > pl.col("lx").shift(1))
    if rising.height:
        place, year, sex, age = rising.select("place_id", "first_year", "sex", "age").row(0)
        raise document.error(f"the survivors of {place}, {year}, {sex} rise at age {age}", column=survivors)
    return _parsed(document, cells, "first_year", "last_year")


UN_POPULATION = Source(
    name="un_population",
    title="UN population by sex and age",
    credit=_CREDIT,
    how_to_get="Run `mortality pull`, or import WPP2019_PopulationByAgeSex_Medium.csv from population.un.org/wpp",
    dating=Dating.REFERENCE,
    recognise=lambda document: not document.lacks(_POPULATION_NEEDS),
    needs=_POPULATION_NEEDS,
    check_totals=_check_population,
    parse=_parse_population,
)

UN_LIFE_TABLES = Source(
    name="un_life_tables",
    title="UN life tables",
    credit=_CREDIT,
    how_to_get="Run `mortality pull`, or import WPP2019_Life_Table_Medium.csv from population.un.org/wpp",
    dating=Dating.REFERENCE,
    recognise=lambda document: not document.lacks(_LIFE_TABLE_NEEDS),
    needs=_LIFE_TABLE_NEEDS,
    parse=_parse_life_tables,
)
