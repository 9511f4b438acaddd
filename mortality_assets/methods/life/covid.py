"""Life tables with COVID-19 added as a cause of death (the paper's appendix, part A.3)."""

from datetime import date

import numpy as np
import polars as pl

from mortality_assets.methods.life import indicators, table
from mortality_assets.methods.life.table import CELL, WIDTHS, Floats
from mortality_assets.settings.life_tables import LifeTableSettings

BEFORE = "before"

_TOO_MANY = "by the standard's ages, its deaths would outnumber the people of one age group"


def mean_time(year: int) -> pl.Expr:
    """The mid-point of `first_day` and `last_day`, as a fraction of the year."""
    days = [(pl.col(day) - date(year - 1, 12, 31)).dt.total_days() for day in ("first_day", "last_day")]
    return (days[0] + days[1]) / 2 / indicators.days_in(year)


def cases(
    deaths: pl.DataFrame, demography: pl.DataFrame, by_age: pl.DataFrame, settings: LifeTableSettings
) -> pl.DataFrame:
    """Each place and basis, with the days and the mean time `t` of its deaths, or the `reason` why it has no table."""
    year = settings.year
    pattern = indicators.pattern(demography, by_age, settings)
    has_pattern = pattern.height > 0
    facts = (
        demography.join(pattern.select("sex", "age", "risk"), on=["sex", "age"], how="left", validate="m:1")
        .group_by("place_id")
        .agg(
            pl.first("no_life_table"),
            people=pl.first("population"),
            most_deaths=(pl.col("risk") * pl.col("population")).sum() / pl.max("risk"),
        )
    )
    reason = pl.coalesce(
        pl.when(pl.col("people").is_null()).then(pl.lit(indicators.NO_STRUCTURE)),
        "no_life_table",
        pl.when(not has_pattern).then(pl.lit(indicators.NO_PATTERN.format(standard=settings.standard))),
        pl.when(pl.col("first_death").is_null(), pl.col("deaths") > 0).then(pl.lit(indicators.NO_FIRST_DEATH)),
        pl.when(pl.col("year_deaths").is_null()).then(pl.lit(f"its deaths in {year} cannot be told from the others")),
        pl.when(pl.col("year_deaths") >= pl.col("most_deaths")).then(pl.lit(_TOO_MANY)),
    )
    year_end = pl.when(basis="observed").then(date(year, 12, 31)).otherwise(date(year + 1, 1, 1))
    last_day = pl.min_horizontal("through", year_end)
    return (
        deaths.join(facts, on="place_id", how="left", validate="m:1")
        .select(
            "place_id",
            "basis",
            year=pl.lit(year, dtype=pl.Int32),
            deaths="year_deaths",
            first_day=pl.when(pl.col("first_death") <= last_day).then(pl.col("first_death").clip(date(year, 1, 1))),
            last_day=last_day,
            reason=reason,
        )
        .with_columns(t=mean_time(year).fill_null(1).clip(0, 1), part_year=pl.col("last_day") < date(year, 12, 31))
    )


def life_tables(
    wanted: pl.DataFrame, demography: pl.DataFrame, by_age: pl.DataFrame, settings: LifeTableSettings
) -> pl.DataFrame:
    """The scenario `before` for each place with a life table, and one named after the basis for each usable case."""
    prior = demography.drop_nulls("mx").join(wanted, on="place_id", how="semi").sort(CELL)
    mx, ax = table.rows(prior, "mx"), table.rows(prior, "ax")
    before = table.complete(prior.select(*CELL, "population"), table.dying(mx, ax), ax)
    exposure = pl.col("risk") * pl.col("population")
    cells = (
        wanted.filter(pl.col("reason").is_null())
        .join(before, on="place_id")
        .join(indicators.pattern(demography, by_age, settings), on=["sex", "age"], validate="m:1")
        .with_columns(per_head=pl.col("deaths") * pl.col("risk") / exposure.sum().over("place_id", "basis"))
        .sort("basis", *CELL)
    )
    added = add_cause(*(table.rows(cells, column) for column in ("mx", "qx", "ax", "per_head", "t")))
    after = table.complete(cells.with_columns(scenario="basis", prior="mx"), *added)
    tables = [
        before.with_columns(scenario=pl.lit(BEFORE), year=pl.lit(settings.year, dtype=pl.Int32), covid_mx=0.0),
        after.with_columns(covid_mx=pl.when(pl.col("per_head") > 0).then(pl.col("mx") - pl.col("prior")).otherwise(0)),
    ]
    return pl.concat(tables, how="diagonal").with_columns(recent_share=pl.lit(None, dtype=pl.Float64))


def add_cause(mx: Floats, qx: Floats, ax: Floats, per_head: Floats, t: Floats) -> tuple[Floats, Floats]:
    """q and a once deaths D, given as D / N, are added at the mean time t: Chiang's method, run backwards.

    The victims are not there to die of other causes in the rest of the year, which is what t allows for.
    """
    ratio = 1 - (1 - t) * per_head + per_head / mx
    r, q, a = ratio[:, :-1], qx[:, :-1], ax[:, :-1]
    raised = -np.expm1(r * np.log1p(-q))
    lived = np.clip(WIDTHS + r * q / raised * (a - WIDTHS), 0, WIDTHS)
    return table.with_open(raised, 1), table.with_open(lived, ax[:, -1:] / ratio[:, -1:])
