"""The Census Bureau's resident population of the nation on 1 July, by sex and single year of age.

Age 999 and sex 0 are totals, and sex 1 is male. The top age is open: 100 in a vintage, 85 in the intercensal file.
"""

import re
from datetime import date

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.decoding.headers import match
from mortality_assets.vocabulary.ages import TEN_YEAR_STARTS
from mortality_assets.vocabulary.sexes import SEXES

ALL_AGES = 999
_KEY = ["year", "sex", "age"]
_JULY = 7
_ESTIMATE = re.compile(r"popestimate\d{4}")
_NEEDS = (["sex"], ["age"], ("popestimate<year>", _ESTIMATE))
_NATION = r"^(0+|us|usa|united states)$"


def known_from(vintage: int) -> date:
    """The day from which a vintage counts as published."""
    return date(vintage + 1, _JULY, 1)


def estimate_columns(document: Document, pattern: re.Pattern[str]) -> dict[int, str]:
    """The columns of a vintage's estimates, by year."""
    return {int(re.findall(r"\d{4}", column)[0]): column for column in match(pattern, document.headers)}


def _is_vintage(document: Document) -> bool:
    if document.lacks(_NEEDS):
        return False
    return not document.has("state") or bool(document.text("state").str.contains(_NATION).all())


def _is_intercensal(document: Document) -> bool:
    return document.has("month", "year", "age") and document.find("tot_male", "tot_female") is not None


def refuse_unequal(document: Document, sums: pl.DataFrame, what: str) -> None:
    """Refuses the first row of `sums` whose `parts` are not its `total`. `what` names them, from its other columns."""
    for row in sums.filter(pl.col("parts") != pl.col("total")).sort(sums.columns).iter_rows(named=True):
        raise document.error(f"{what.format(**row)} sum to {row['parts']:,}, but the file's total is {row['total']:,}")


def _check_totals(document: Document) -> None:
    """Men and women must make up each age. The reader itself checks that the ages make up each sex."""
    if _is_intercensal(document):
        if document.has("tot_pop"):
            parts = document.counts("tot_male") + document.counts("tot_female")
            document.refuse(parts != document.counts("tot_pop"), "tot_pop", "is not TOT_MALE plus TOT_FEMALE")
        return
    both, people = pl.col("sex") == 0, pl.col("people")
    for year, column in estimate_columns(document, _ESTIMATE).items():
        rows = pl.DataFrame({name: document.counts(name) for name in ("sex", "age")})
        by_age = rows.with_columns(people=document.counts(column)).unique().group_by("age")
        sums = by_age.agg(parts=people.filter(~both).sum(), total=people.filter(both).first(), rows=pl.len())
        refuse_unequal(document, sums.filter(rows=len(SEXES) + 1), f"men and women of age {{age}} in {year}")


def _parse(document: Document) -> Parsed:
    if _is_intercensal(document):
        july = document.where(document.counts("month") == _JULY)
        wide = pl.DataFrame({name: july.counts(name) for name in ("year", "age", "tot_male", "tot_female")})
        wide = july.distinct(wide, ["year", "age"]).rename({"tot_male": "male", "tot_female": "female"})
        cells = wide.unpivot(list(SEXES), index=["year", "age"], variable_name="sex", value_name="population")
        frame = _checked(document, cells, top_age=TEN_YEAR_STARTS[-1])
        return Parsed(frame, part=f"intercensal {frame['year'][0]} to {frame['year'][-1]}")
    years = estimate_columns(document, _ESTIMATE)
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
    needs=_NEEDS,
    check_totals=_check_totals,
)
