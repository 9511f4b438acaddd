"""The Census Bureau's civilian population of each state on 1 July (`sc-est<year>-agesex-civ.csv`).

State 0, sex 0 and age 999 are totals. Only each state's total is kept, since its weekly deaths have no sex or age.
"""

import re

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.census import ALL_AGES, known_from
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.state_codes import states_of_codes
from mortality_assets.vocabulary.states import STATES


def _estimate_columns(document: Document) -> dict[int, str]:
    matches = (re.fullmatch(r"popest(\d{4})_civ", column) for column in document.headers)
    return {int(match[1]): match[0] for match in matches if match}


def _parse(document: Document) -> Parsed:
    years = _estimate_columns(document)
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
        .sort("state", "year")
    )
    return Parsed(frame, known_from(max(years)), f"vintage {max(years)}")


STATE_POPULATION = Source(
    name="census_state_population",
    title="Census population by state",
    credit="US Census Bureau; public domain",
    how_to_get="Import sc-est2019-agesex-civ.csv (and later vintages) from census.gov/popest",
    dating=Dating.VINTAGE,
    recognise=lambda document: document.has("state", "sex", "age") and bool(_estimate_columns(document)),
    parse=_parse,
)
