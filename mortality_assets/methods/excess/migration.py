"""The immigrants who did not arrive, by week, sex and age (Faust and others, 2021)."""

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.methods.baselines.rates import CELL, MONTHS
from mortality_assets.settings.population_correction import MigrationSettings
from mortality_assets.vocabulary.ages import group_of_age
from mortality_assets.vocabulary.weeks import SATURDAY, days_by_month

_WEEKS_PER_MONTH = 4


def weeks_of(visas: pl.DataFrame) -> pl.DataFrame:
    """Every `week_end` within the months of a visa file."""
    days = pl.date_range(visas["month"][0], visas["month"].dt.month_end()[-1], eager=True)
    return days.filter(days.dt.weekday() == SATURDAY).to_frame("week_end")


def weekly_visas(visas: pl.DataFrame, weeks: pl.DataFrame, settings: MigrationSettings) -> pl.DataFrame:
    """Each week's part of the `usual` visas, and of those `issued`: null if the file lacks one of its months."""
    month = pl.col("month").dt.month().cast(pl.Int32)
    issued = visas.select(year=pl.col("month").dt.year(), month=month, issued="visas")
    usual = issued.filter(year=settings.reference_year).select("month", usual="issued")
    if usual.height < MONTHS:
        raise MissingInput(
            f"The visa file has {usual.height} of the 12 months of {settings.reference_year}, which the others are "
            "compared with. Import a longer one with --replace, or change migration.reference_year"
        )
    if settings.split == "by_day":
        length = pl.date("year", "month", 1).dt.month_end().dt.day()
        parts = days_by_month(weeks).with_columns(part=pl.col("days") / length)
    else:
        end = pl.col("week_end").dt
        parts = weeks.select("week_end", year=end.year(), month=end.month().cast(pl.Int32), part=1 / _WEEKS_PER_MONTH)
    return (
        parts.join(usual, on="month", validate="m:1")
        .join(issued, on=["year", "month"], how="left", validate="m:1")
        .group_by("week_end")
        .agg(
            usual=(pl.col("usual") * pl.col("part")).sum(),
            issued=pl.when(pl.col("issued").is_not_null().all()).then((pl.col("issued") * pl.col("part")).sum()),
        )
        .sort("week_end")
    )


def cell_shares(bands: pl.DataFrame | None, people: pl.DataFrame, settings: MigrationSettings) -> pl.DataFrame:
    """Each sex and ten-year group's `share` of immigrants: from bands of any width, or else as of the population.

    A band that straddles two groups is split as the population is, in the year nearest to the reference year.
    """
    year = min(sorted(set(people["year"])), key=lambda year: abs(year - settings.reference_year))
    ages, size = people.filter(year=year), pl.col("population")
    if bands is None:
        ages = ages.with_columns(share=size / size.sum())
    else:
        # Bands that start inside the population's open age group all belong to it.
        top = ages["age"].sort()[-1]
        bands = bands.group_by("sex", pl.col("first_age").clip(upper_bound=top)).agg(pl.col("share").sum())
        ages = (
            ages.join(bands, left_on=["sex", "age"], right_on=["sex", "first_age"], how="left", coalesce=False)
            .sort("sex", "age")
            .with_columns(pl.col("first_age", "share").forward_fill())
            .with_columns(share=pl.col("share") * size / size.sum().over("sex", "first_age"))
        )
    return ages.group_by("sex", age_group=group_of_age(pl.col("age"))).agg(pl.col("share").sum())


def apportion(weekly: pl.DataFrame, shortfall: pl.Expr, shares: pl.DataFrame) -> pl.DataFrame:
    """A national `shortfall`, shared among the sexes and ages, for the weeks in which it is known."""
    cells = weekly.join(shares, how="cross")
    return cells.select("week_end", *CELL, shortfall=shortfall * pl.col("share")).drop_nulls("shortfall")
