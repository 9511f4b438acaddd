"""The cells that a cause's models learn from, or why it has none and how to get them."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.settings.causes import CauseSettings
from mortality_assets.vocabulary.ages import age_start, group_of_age
from mortality_assets.vocabulary.causes import AGE_STARTS, ALL, ICD_CODES
from mortality_assets.vocabulary.sexes import SEXES

USABLE = pl.col("status").is_in(["counted", "suppressed"])

_PICKED = {
    "influenza_pneumonia": "Influenza and pneumonia (J09-J18)",
    "other_respiratory": "Chronic lower respiratory diseases (J40-J47) and "
    "Other diseases of respiratory system (J00-J06,J30-J39,J67,J70-J98)",
    "heart_disease": "Diseases of heart (I00-I09,I11,I13,I20-I51)",
    "cerebrovascular": "Cerebrovascular diseases (I60-I69)",
    "cancer": "Malignant neoplasms (C00-C97)",
    "alzheimers": "Alzheimer disease (G30)",
    "diabetes": "Diabetes mellitus (E10-E14)",
    "traffic": "Motor vehicle accidents",
}
"""The causes that are easier to pick from WONDER's 113-cause list than by their codes."""
_FINAL_DATABASE = ("https://wonder.cdc.gov/ucd-icd10.html", 2020)
_LATER_DATABASE = "https://wonder.cdc.gov/ucd-icd10-expanded.html"


def wonder_query(cause: str, first: int, last: int, *, by_age: bool) -> str:
    """The WONDER request that supplies a cause's deaths in these years."""
    groups = "Month, Sex (Gender) and Ten-Year Age Groups" if by_age else "Month"
    if cause == ALL:
        choice = "leave the cause of death at All"
    elif cause in _PICKED:
        choice = f"under ICD-10 113 Cause List choose {_PICKED[cause]}"
    else:
        choice = f"under ICD-10 Codes choose {ICD_CODES[cause]}"
    address, ends = _FINAL_DATABASE
    later = f" (the years after {ends} are at {_LATER_DATABASE})" if last > ends else ""
    return (
        f"At {address}, group results by {groups}; choose the years {first} to {last}{later}; {choice}; "
        "tick Export Results, Show Zero Values and Show Suppressed Values; and import the file"
    )


def with_periods(cells: pl.DataFrame, settings: CauseSettings) -> pl.DataFrame:
    """Adds first `age`, `age_band`, `carried` (after the fitted months) and `wave` (0 outside the fitted pandemic).

    Cells without an `age_group` are of all ages.
    """
    if "age_group" in cells.columns:
        cells = cells.with_columns(age=age_start(), age_band=group_of_age(age_start(), settings.age_bands))
    else:
        cells = cells.with_columns(age=0, age_group=pl.lit(None, pl.String), age_band=pl.lit(None, pl.String))
    begun = [(pl.col("month") >= start).cast(pl.Int32) for start in (settings.pandemic_start, *settings.later_waves)]
    carried = pl.col("month") > settings.last_fitted_month
    return cells.with_columns(wave=pl.when(carried).then(0).otherwise(pl.sum_horizontal(begun)), carried=carried)


def model_cells(
    deaths: pl.DataFrame, exposure: pl.DataFrame, cause: str, by: Sequence[str], settings: CauseSettings
) -> pl.DataFrame:
    """A cause's usable cells, in the unbroken run of whole years before the pandemic and on to its last month."""
    start, youngest = settings.pandemic_start, settings.youngest_ages.get(cause, 0) if by else 0
    cells = with_periods(
        deaths.filter(USABLE, pl.col("month") <= (settings.last_month or date.max), cause=cause), settings
    )
    cells = cells.filter(pl.col("age") >= youngest).with_columns(year=pl.col("month").dt.year())
    in_a_year = 12 * (len(SEXES) * sum(age >= youngest for age in AGE_STARTS) if by else 1)
    whole = set(cells.group_by("year").len().filter(len=in_a_year)["year"])
    needed = range(start.year - settings.min_history_years, start.year)
    if lacking := [year for year in needed if year not in whole]:
        remedy = wonder_query(cause, settings.first_year, start.year - 1, by_age=bool(by))
        if not by:
            remedy = "Import bxq8-mugm (`mortality pull`)" + f", or export it: {remedy}" * (cause != ALL)
        years = ", ".join(map(str, lacking))
        raise MissingInput(f"{cause} has no history{' by sex and age' * bool(by)} (it lacks {years}). {remedy}")
    whole &= set(exposure["year"])
    if lacking := [year for year in needed if year not in whole]:
        raise MissingInput(f"{cause} has no population for {lacking[0]}. Import the Census estimates that cover it")
    first = start.year
    while first - 1 in whole and first > settings.first_year:
        first -= 1
    cells = cells.filter(pl.col("year") >= first).join(exposure, on=["year", *by], validate="m:1")
    if not (cells["wave"] > 0).any():
        raise MissingInput(f"{cause} has no month from {start:%Y-%m} on that is complete enough and has a population")
    leap_february = (pl.col("month").dt.month() == 2) & pl.col("month").dt.is_leap_year() & settings.leap_days
    exposure_in_month = pl.col("exposure") * pl.when(leap_february).then(29 / 28).otherwise(1)
    return cells.with_columns(offset=exposure_in_month.log()).sort("month", *by)
