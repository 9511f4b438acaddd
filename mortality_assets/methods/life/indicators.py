"""Crude and standardised COVID-19 death rates (the paper's appendix, parts A.1 and A.2)."""

import calendar
from collections.abc import Sequence

import polars as pl

from mortality_assets.methods.life.table import CELL
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets.vocabulary.weeks import SATURDAY

NO_FIRST_DEATH = "no date of first death"
NO_STRUCTURE = "no population by sex and age, for it or for a parent"
NO_PATTERN = "the standard, {standard}, lacks a population or COVID-19 deaths by sex and age"

_DEATHS = pl.col("deaths")


def days_in(year: int) -> int:
    """365 or 366."""
    return 365 + calendar.isleap(year)


def pattern(people: pl.DataFrame, by_age: pl.DataFrame, settings: LifeTableSettings) -> pl.DataFrame:
    """By sex and age, the standard's `share` of its people, and its `risk`: its death rate over its crude rate.

    Empty if the standard lacks either.
    """
    cells = people.filter(place_id=settings.standard).join(by_age.select(*CELL, "filled"), on=CELL, validate="1:1")
    share = pl.col("population") / pl.sum("population")
    return cells.filter((pl.col("population").fill_null(0) > 0).all(), pl.sum("filled") > 0).select(
        "sex", "age", share=share, risk=pl.col("filled") / pl.sum("filled") / share
    )


def _days(end: str) -> pl.Expr:
    return (pl.col(end) - pl.col("first_death")).dt.total_days() + 1


def _ccdr(end: str, year: int) -> pl.Expr:
    years = _days(end) / days_in(year)
    return pl.when(_DEATHS == 0).then(0.0).otherwise(_DEATHS / years) * 1000 / pl.col("population")


def indicators(
    deaths: pl.DataFrame, people: pl.DataFrame, by_age: pl.DataFrame, settings: LifeTableSettings
) -> pl.DataFrame:
    """CCDR, CCMR, ISCDR and DSCDR for each place and basis, and the `reason` for those that are null.

    With the standard's rates written as M = its CCDR x risk, ISCDR is the place's CCDR over its people's mean risk.
    """
    size, filled = pl.col("population"), pl.col("filled")
    standard = pattern(people, by_age, settings)
    places = (
        people.drop_nulls("population")
        .join(standard, on=["sex", "age"], how="left", validate="m:1")
        .join(by_age.select(*CELL, "filled", "imputed"), on=CELL, how="left", validate="1:1")
        .group_by("place_id")
        .agg(
            pl.first("population_route"),
            people=size.sum(),
            cdr_per_1000=pl.when(pl.col("mx").count() > 0).then(1000 * (pl.col("mx") * size).sum() / size.sum()),
            risk=(pl.col("risk") * size).sum() / size.sum(),
            direct=(pl.col("share") * filled / size).sum() * size.sum() / filled.sum(),
            imputed_share=pl.when(filled.sum() > 0).then(pl.sum("imputed") / filled.sum()),
        )
    )
    rates = (
        deaths.join(places, on="place_id", how="left", validate="m:1")
        .with_columns(population=pl.coalesce("people", "population"), days=_days("through"))
        .with_columns(ccdr_per_1000=_ccdr("through", settings.year))
    )
    ccdr, risk, imputed = pl.col("ccdr_per_1000"), pl.col("risk"), pl.col("imputed_share")
    own = rates.filter(ccdr > 0, place_id=settings.standard, basis="observed")
    standard_rate = pl.lit(own["ccdr_per_1000"].first(), dtype=pl.Float64)
    standard_day = pl.lit(own["through"].first(), dtype=pl.Date)
    apart = (pl.col("through") - standard_day).dt.total_days().abs() > settings.max_days_from_standard
    no_rate = pl.when(size.is_null()).then(pl.lit("no population")).when(ccdr.is_null()).then(pl.lit(NO_FIRST_DEATH))
    no_indirect = (
        pl.when(pl.col("people").is_null())
        .then(pl.lit(NO_STRUCTURE))
        .when(risk == 0)
        .then(pl.lit(NO_PATTERN.format(standard=settings.standard)))
    )
    no_direct = (
        pl.when(imputed.is_null())
        .then(pl.lit("no COVID-19 deaths by sex and age"))
        .when(imputed > settings.max_imputed_share)
        .then(pl.lit("too many of its deaths by sex and age are suppressed"))
        .when(pl.col("population_route") == "prorated_total")
        .then(pl.lit("its population by sex and age is only its parent's, scaled"))
        .when(~pl.col("direct").is_finite())
        .then(pl.lit("an age group has no people"))
    )
    no_ratio = (
        pl.when(standard_rate.is_null())
        .then(pl.lit(f"the standard, {settings.standard}, has no observed CCDR"))
        .when(apart, basis="observed")
        .then(pl.format("its count ends on {}, and the standard's on {}", "through", standard_day))
    )
    iscdr = pl.when(no_indirect.is_null()).then(ccdr / risk)
    lesser = pl.concat_str("No CCMR: " + no_ratio, "No DSCDR: " + no_direct, separator=". ", ignore_nulls=True)
    return rates.with_columns(
        iscdr_per_1000=iscdr,
        ccmr=pl.when(no_ratio.is_null()).then(iscdr / standard_rate),
        dscdr_per_1000=pl.when(no_indirect.is_null(), no_direct.is_null()).then(ccdr * pl.col("direct")),
        reason=pl.coalesce("No rates: " + no_rate, "No CCMR, ISCDR or DSCDR: " + no_indirect, lesser.replace("", None)),
    )


def series(rates: pl.DataFrame, daily: Sequence[pl.DataFrame], settings: LifeTableSettings) -> pl.DataFrame:
    """The observed CCDR for periods from the first death to each `day`. It ends with the one in `rates`."""
    places = rates.filter(basis="observed").drop_nulls(["first_death", "ccdr_per_1000"])
    points = [places.with_columns(day="through")]
    for counts in daily:
        day = pl.col("day")
        wanted = (_days("day") <= settings.daily_series_days) | (day.dt.weekday() == SATURDAY)
        facts = places.select("place_id", "first_death", "through", "population", "cdr_per_1000")
        points.append(
            counts.join(facts, on="place_id").filter(day.is_between("first_death", "through", closed="left"), wanted)
        )
    columns = pl.col("place_id", "day", "cdr_per_1000"), _DEATHS.cast(pl.Float64)
    return pl.concat(frame.select(*columns, ccdr_per_1000=_ccdr("day", settings.year)) for frame in points)
