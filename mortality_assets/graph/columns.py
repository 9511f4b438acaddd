"""A column's one declaration, from which come its SQL type, its comment and its entry in the UI and the docs."""

from dataclasses import dataclass, replace
from functools import partial

import polars as pl


@dataclass(frozen=True)
class Column:
    """A typed and described column."""

    dtype: type[pl.DataType]
    sql_type: str
    name: str
    comment: str
    ages: bool = False
    """Whether a row's value rises by 1 with each weekly release, as a lag does. That is then no new row to store.
    Changing this for a released column needs a migration."""


text = partial(Column, pl.String, "VARCHAR")
integer = partial(Column, pl.Int32, "INTEGER")
count = partial(Column, pl.Int64, "BIGINT")
number = partial(Column, pl.Float64, "DOUBLE")
day = partial(Column, pl.Date, "DATE")
flag = partial(Column, pl.Boolean, "BOOLEAN")
ageing = partial(replace, ages=True)

RELEASE_DATE = day("release_date", "The CDC release: the row holds what could be known on this date.")
DATA_AS_OF = day("data_as_of", "The date of the file behind the row. Earlier than release_date when carried forward.")
DATASET = text("dataset", "The publisher's dataset behind the row.")
WEEK_END = day("week_end", "The Saturday that ends the MMWR week of death.")
YEAR = integer("year", "Calendar year.")
SEX = text("sex", "female or male.")
AGE_GROUP = text("age_group", "Age at death in years, such as <1, 5-14 or 85+.")
CAUSE = text("cause", "all, or covid (COVID-19 on the death certificate). all includes covid: never sum the two.")
LAG = integer("lag", "Whole weeks from week_end to the date of the data.")
COMPLETION = text("completion", "The completion method. Methods are alternatives: filter on one.")
BASELINE = text("baseline", "The method for expected deaths. Baselines are alternatives: filter on one.")
