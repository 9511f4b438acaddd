"""Fields and wording that several sections use."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import polars as pl

from mortality_assets.report.fields import as_day, count, day, difference, integer, percent, text
from mortality_assets.report.names import name
from mortality_assets.report.release import Release
from mortality_assets.vocabulary.sexes import SEXES

SEX = text("sex", "Sex")
AGES = text("age_band", "Age")
WEEK = day("week_end", "Week ending")
LAG = integer("lag", "Weeks since the week ended")
ACTUAL = count("actual", "Actual deaths")
EXPECTED = count("expected", "Expected deaths")
EXCESS = difference("excess", "Excess deaths")
AE = percent("ae", "A/E")
AE_WITHOUT_COVID = percent("ae_excluding_covid", "A/E without COVID-19")
AE_UNIT = "Actual as a share of expected deaths"
SEX_TITLES = {sex: f"{sex.capitalize()}s" for sex in SEXES}


def period(row: Mapping[str, Any]) -> str:
    """The weeks of a macro's row."""
    return f"weeks ending {as_day(row['first_week_end'])} to {as_day(row['last_week_end'])}"


def basis(release: Release) -> str:
    """The headline's period and methods, for a caption."""
    weeks = period(release.headline)
    return f"{weeks[0].upper()}{weeks[1:]}. Baseline: {name(release.baseline)}. Completion: {name(release.completion)}."


def carried_forward(release: Release, what: str, as_of: date | None) -> str:
    """A sentence that dates data older than the release, or nothing."""
    return f" The {what} are as of {as_day(as_of)}." if as_of and as_of < release.day else ""


def side_by_side(frame: pl.DataFrame, *, on: str, index: list[str], values: str) -> tuple[pl.DataFrame, list[str]]:
    """A column for each value of `on`, in order of appearance, and those columns' names."""
    names = frame[on].unique(maintain_order=True).to_list()
    rows = frame.select(index).unique(maintain_order=True)
    for column in names:
        cells = frame.filter(pl.col(on) == column).select(*index, pl.col(values).alias(column))
        rows = rows.join(cells, on=index, how="left", validate="1:1", maintain_order="left")
    return rows, names
