"""The Census Bureau's civilian population of each state on 1 July (`sc-est<year>-agesex-civ.csv`).

State 0, sex 0 and age 999 are totals. A row has a state's total for a year, and in `by_sex_and_age` a list of its
people in each ten-year group, one sex after the other. The list is null if the file lacks an age.
"""

import re

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.census import ALL_AGES, estimate_columns, known_from, refuse_unequal
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.state_codes import states_of_codes
from mortality_assets.vocabulary.ages import age_start, group_of_age
from mortality_assets.vocabulary.sexes import SEXES
from mortality_assets.vocabulary.states import STATES

_AGES = 86
_ESTIMATE = re.compile(r"popest\d{4}civ")
_NEEDS = (["state"], ["sex"], ["age"], ("popest<year>_civ", _ESTIMATE))


def _check_totals(document: Document) -> None:
    """Each state's total must be the sum of its ages and of its sexes, and the nation's the sum of the states."""
    cells = pl.DataFrame({name: document.counts(name) for name in ("state", "sex", "age")})
    people = pl.col("people")
    for year, column in estimate_columns(document, _ESTIMATE).items():
        rows = cells.with_columns(people=document.counts(column)).unique()
        for name, total, count, others, what in (
            ("age", ALL_AGES, _AGES, {"sex": 0}, "the ages of state {state}"),
            ("sex", 0, len(SEXES), {"age": ALL_AGES}, "men and women of state {state}"),
            ("state", 0, len(STATES), {"sex": 0, "age": ALL_AGES}, "the states"),
        ):
            is_total = pl.col(name) == total
            sums = (
                rows.filter(**others)
                .group_by(other for other in cells.columns if other != name)
                .agg(parts=people.filter(~is_total).sum(), total=people.filter(is_total).first(), rows=pl.len())
            )
            # Only the totals are needed, so a user may well have left out some of the other rows.
            refuse_unequal(document, sums.filter(rows=count + 1), f"{what} in {year}")


def _by_sex_and_age(document: Document, years: dict[int, str]) -> pl.DataFrame:
    rows = document.where(
        (document.counts("state") != 0) & (document.counts("sex") != 0) & (document.counts("age") != ALL_AGES)
    )
    sexes = rows.labels("sex", {"1": "male", "2": "female"})
    wide = pl.DataFrame({"state": states_of_codes(rows, "state"), "sex": sexes, "age": rows.counts("age")})
    wide = wide.with_columns(rows.counts(column, blank=True).alias(str(year)) for year, column in years.items())
    return (
        wide.drop_nulls()
        .unique()
        .filter(((pl.len() == len(SEXES) * _AGES) & pl.struct("sex", "age").is_unique().all()).over("state"))
        .unpivot(index=["state", "sex", "age"], variable_name="year")
        .group_by("state", pl.col("year").cast(pl.Int32), "sex", age_group=group_of_age(pl.col("age")))
        .agg(pl.sum("value"))
        .sort(pl.col("sex").cast(pl.Enum(SEXES)), age_start())
        .group_by("state", "year")
        .agg(by_sex_and_age="value")
    )


def _parse(document: Document) -> Parsed:
    years = estimate_columns(document, _ESTIMATE)
    totals = document.where(
        (document.counts("state") != 0) & (document.counts("sex") == 0) & (document.counts("age") == ALL_AGES)
    )
    wide = pl.DataFrame({"state": states_of_codes(totals, "state")})
    if lacking := [state for state in STATES if state not in wide["state"]]:
        raise document.error(f"it has no total row (SEX 0, AGE 999) for {lacking[0]}: it is truncated or was filtered")
    for year, column in years.items():
        people = totals.counts(column)
        totals.refuse(people == 0, column, "cannot be a state's population")
        wide = wide.with_columns(people.alias(str(year)))
    frame = (
        totals.distinct(wide, ["state"])
        .unpivot(index="state", variable_name="year", value_name="population")
        .cast({"year": pl.Int32})
        .join(_by_sex_and_age(document, years), on=["state", "year"], how="left", validate="1:1")
        .sort("state", "year")
    )
    return Parsed(frame, known_from(max(years)), f"vintage {max(years)}")


STATE_POPULATION = Source(
    name="census_state_population",
    title="Census population by state",
    credit="US Census Bureau; public domain",
    how_to_get="Import sc-est2019-agesex-civ.csv (and later vintages) from census.gov/popest",
    dating=Dating.VINTAGE,
    recognise=lambda document: not document.lacks(_NEEDS),
    parse=_parse,
    needs=_NEEDS,
    check_totals=_check_totals,
)
