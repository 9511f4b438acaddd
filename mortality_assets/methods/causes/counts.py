"""One series of deaths for each cause, from files that overlap and that hide some counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from mortality_assets.settings.causes import CauseReportingSettings
from mortality_assets.vocabulary.ages import AGE_GROUPS, containing_group
from mortality_assets.vocabulary.causes import (
    AGE_STARTS,
    ALL,
    EXTERNAL,
    INJURIES,
    NATURAL,
    NOT_STATED,
    RESPIRATORY_PARTS,
)

_BOUNDS = ("at_least", "at_most")
_LOW, _HIGH = (pl.col(bound) for bound in _BOUNDS)


@dataclass(frozen=True)
class CauseFile:
    """`at_least` and `at_most` deaths by `cause`, `month` and perhaps `sex` and `age_group`, and `provisional`."""

    frame: pl.DataFrame
    dataset: str
    as_of: date | None


def all_causes(history: pl.DataFrame) -> pl.DataFrame:
    """A history of `deaths` from all causes in the form of a `CauseFile`'s frame."""
    groups = {group: containing_group(group, AGE_STARTS) for group in AGE_GROUPS}
    return (
        history.drop_nulls("deaths")
        .group_by("month", "sex", pl.col("age_group").replace(groups), "provisional")
        .agg(at_least=pl.sum("deaths"), at_most=pl.sum("deaths"))
        .with_columns(cause=pl.lit(ALL))
    )


def redistribute(cells: pl.DataFrame) -> pl.DataFrame:
    """Shares deaths of unknown age among the ages of the same cause, month and sex, in proportion to their deaths.

    A suppressed count takes no share, and a suppressed count of unknown age is left out.
    """
    unknown, shown, group = pl.col("age_group") == NOT_STATED, _LOW == _HIGH, ("cause", "month", "sex")
    extra, known = (pl.when(shown & rows).then(_LOW).sum().over(group) for rows in (unknown, ~unknown))
    factor = pl.when(shown & (known > 0)).then(1 + extra / known).otherwise(1)
    return cells.with_columns(_LOW * factor, _HIGH * factor).filter(~unknown)


def combine(files: Sequence[CauseFile], by: Sequence[str], settings: CauseReportingSettings) -> pl.DataFrame:
    """Each cell's `deaths` and `status`. Final counts beat provisional ones, and then the newer file wins."""
    cell = ["month", *by]
    editions: dict[tuple[bool, date], list[pl.DataFrame]] = {}
    for file in sorted(files, key=lambda file: file.frame["month"].sort()[-1]):
        final = not file.frame["provisional"][0]
        # A provisional export without a date is at least as late as the end of its last month.
        known = file.as_of or file.frame["month"].dt.offset_by("1mo").sort()[-1]
        frame = file.frame.select("cause", *cell, pl.col(_BOUNDS).cast(pl.Float64), "provisional").with_columns(
            dataset=pl.lit(file.dataset), data_as_of=pl.lit(file.as_of, pl.Date), known=pl.lit(known)
        )
        editions.setdefault((final, date.max if final else known), []).append(frame)
    # Causes are added and subtracted only within an edition, whose files count the same deaths.
    layers = [_with_derived(_latest(editions[edition], cell, by), cell) for edition in sorted(editions)]
    return _with_status(pl.concat(layers).unique(["cause", *cell], keep="last"), settings)


def _latest(frames: list[pl.DataFrame], cell: list[str], by: Sequence[str]) -> pl.DataFrame:
    stated = [redistribute(frame) for frame in frames] if "age_group" in by else frames
    return pl.concat(stated).unique(["cause", *cell], keep="last")


def _with_derived(cells: pl.DataFrame, cell: list[str]) -> pl.DataFrame:
    """Adds external causes and other respiratory diseases, where no file gives them directly."""

    def pair(first: str, second: str) -> pl.DataFrame:
        other = cells.filter(cause=second).select(*cell, low=_LOW, high=_HIGH)
        return cells.filter(cause=first).join(other, on=cell, validate="1:1")

    external = pair(ALL, NATURAL).with_columns(
        cause=pl.lit(EXTERNAL), at_least=(_LOW - pl.col("high")).clip(0), at_most=(_HIGH - pl.col("low")).clip(0)
    )
    respiratory = pair(*RESPIRATORY_PARTS).with_columns(
        cause=pl.lit("other_respiratory"), at_least=_LOW + pl.col("low"), at_most=_HIGH + pl.col("high")
    )
    derived = pl.concat([external, respiratory]).select(cells.columns)
    return pl.concat([derived, cells]).unique(["cause", *cell], keep="last")


def _with_status(cells: pl.DataFrame, settings: CauseReportingSettings) -> pl.DataFrame:
    def within(months: int) -> pl.Expr:
        return pl.col("provisional") & (pl.col("month").dt.offset_by(f"{months + 1}mo") > pl.col("known"))

    cause, pending = pl.col("cause"), within(settings.injury_months)
    withheld = _LOW.is_null() | (cause.is_in(INJURIES) & pending)
    status = (
        pl.when(withheld)
        .then(pl.lit("withheld"))
        .when(within(settings.settling_months) | (cause.is_in([NATURAL, "ill_defined"]) & pending))
        .then(pl.lit("incomplete"))
        .when(_LOW != _HIGH)
        .then(pl.lit("suppressed"))
        .otherwise(pl.lit("counted"))
    )
    return cells.with_columns(
        pl.when(~withheld).then(pl.col(_BOUNDS)), status=status, deaths=pl.when(~withheld & (_LOW == _HIGH)).then(_LOW)
    ).drop("known")
