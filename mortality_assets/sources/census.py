"""The Census Bureau's resident population of the nation on 1 July, by sex and single year of age.

Age 999 and sex 0 are totals, and sex 1 is male. The top age is open: 100 in a vintage, 85 in the intercensal file.
"""

import re
from datetime import date

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.vocabulary.ages import TEN_YEAR_STARTS
from mortality_assets.vocabulary.sexes import SEXES

ALL_AGES = 999
_KEY = ["year", "sex", "age"]
_JULY = 7


def known_from(vintage: int) -> date:
    """The day from which a vintage counts as published."""
    return date(vintage + 1, _JULY, 1)


def _estimate_columns(document: Document) -> dict[int, str]:
    return {int(column[-4:]): column for column in document.headers if re.fullmatch(r"popestimate\d{4}", column)}


def _is_vintage(document: Document) -> bool:
    return document.has("sex", "age") and bool(_estimate_columns(document)) and not document.has("state")


def _is_intercensal(document: Document) -> bool:
    return document.has("month", "year", "age", "tot_male", "tot_female")


def _parse(document: Document) -> Parsed:
    if _is_intercensal(document):
        july = document.where(document.counts("month") == _JULY)
        wide = pl.DataFrame({name: july.counts(name) for name in ("year", "age", "tot_male", "tot_female")})
        wide = july.distinct(wide, ["year", "age"]).rename({"tot_male": "male", "tot_female": "female"})
        cells = wide.unpivot(list(SEXES), index=["year", "age"], variable_name="sex", value_name="population")
        frame = _checked(document, cells, top_age=TEN_YEAR_STARTS[-1])
        return Parsed(frame, part=f"intercensal {frame['year'][0]} to {frame['year'][-1]}")
    years = _estimate_columns(document)
    # The last year tells the vintage, and so which releases may see it.
    if (named := re.search(r"nc-est(\d{4})[^/\\]*$", document.name)) and int(named[1]) > max(years):
        raise document.error(f"its name says vintage {named[1]}, but it has no column POPESTIMATE{named[1]}")
    sexes = document.labels("sex", {"0": "both", "1": "male", "2": "female"})
    wide = pl.DataFrame(
        {"sex": sexes, "age": document.counts("age"), **{str(y): document.counts(name) for y, name in years.items()}}
    )
    cells = (
        document.distinct(wide, ["sex", "age"])
        .filter(pl.col("sex") != "both")
        .unpivot(index=["sex", "age"], variable_name="year", value_name="population")
    )
    return Parsed(_checked(document, cells, top_age=100), known_from(max(years)), f"vintage {max(years)}")


def _checked(document: Document, cells: pl.DataFrame, top_age: int) -> pl.DataFrame:
    """The cells without totals, if they hold every age and add up to the file's own totals."""
    cells = cells.select(pl.col("year").cast(pl.Int32), "sex", pl.col("age").cast(pl.Int32), "population")
    detail = cells.filter(pl.col("age") != ALL_AGES).sort(_KEY)
    totals = {(year, sex): total for year, sex, _, total in cells.filter(age=ALL_AGES).iter_rows()}
    if detail.is_empty():
        raise document.error("it has no rows by sex and age for 1 July")
    for year in detail["year"].unique().sort():
        for sex in SEXES:
            rows = detail.filter(year=year, sex=sex)
            total = totals.get((year, sex))
            # With a total to check against, the top age may be as low as our own open group.
            needed = top_age if total is None else TEN_YEAR_STARTS[-1]
            if lacking := sorted(set(range(needed + 1)) - set(rows["age"])):
                raise document.error(
                    f"it has no row for {sex}, age {lacking[0]}, in {year}: it is truncated or filtered"
                )
            if total is not None and rows["population"].sum() != total:
                raise document.error(
                    f"the {sex} ages of {year} sum to {rows['population'].sum():,}, but the file's total is {total:,}"
                )
    return detail


CENSUS_POPULATION = Source(
    name="census_population",
    title="Census population by sex and age",
    credit="US Census Bureau; public domain",
    how_to_get="Run `mortality pull`, or import nc-est2019-agesex-res.csv (and later vintages) from census.gov/popest",
    dating=Dating.VINTAGE,
    recognise=lambda document: _is_vintage(document) or _is_intercensal(document),
    parse=_parse,
)
