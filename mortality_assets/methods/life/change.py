"""The change in life expectancy at birth, and its parts by age and cause (Arriaga, 1984)."""

import polars as pl

from mortality_assets.methods.life.all_cause import ALL_CAUSE, EXPECTED
from mortality_assets.methods.life.covid import BEFORE
from mortality_assets.methods.life.table import RADIX
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets.vocabulary.sexes import SEXES

BOTH = "both"
CASE = ["place_id", "basis", "year"]
PERIOD = ["first_day", "last_day", "part_year", "recent_share"]

_SAME_RATE = 1e-9


def _pairs(tables: pl.DataFrame) -> pl.DataFrame:
    """Each table with deaths added, beside the table without them (`_before`), sorted by table and age."""
    is_prior = pl.col("scenario").is_in([BEFORE, EXPECTED])
    cell = ["place_id", "year", "sex", "age", "scenario"]
    prior = pl.when(scenario=ALL_CAUSE).then(pl.lit(EXPECTED)).otherwise(pl.lit(BEFORE))
    return (
        tables.filter(~is_prior)
        .with_columns(basis="scenario", scenario=prior)
        .join(tables.select(*cell, "mx", "lx", "ex"), on=cell, suffix="_before", validate="m:1")
        .sort(*CASE, "sex", "age")
    )


def decompose(tables: pl.DataFrame) -> pl.DataFrame:
    """Each age group's `change` to life expectancy at birth, of which `covid` and `other`, in years.

    Arriaga's direct and indirect effects add up to l(x) de(x) - l(x+n) de(x+n), which sums to de(0). A cause takes its
    share of the change in the group's rate. Where the causes cancel, the effect of a small change in that rate is used.
    """

    def older(values: pl.Expr) -> pl.Expr:
        return pl.when(pl.col("age").shift(-1) > 0).then(values.shift(-1)).otherwise(0)

    alive, ex = pl.col("lx_before") / RADIX, pl.col("ex_before")
    gain = alive * (pl.col("ex") - ex)
    rise = pl.col("mx") - pl.col("mx_before")
    lived = alive * ex - older(alive * ex)
    marginal = -lived * pl.when(older(ex) > 0).then((ex + older(ex)) / 2).otherwise(ex)
    per_rate = pl.when(rise.abs() > _SAME_RATE).then(pl.col("change") / rise).otherwise(marginal)
    return (
        _pairs(tables)
        .with_columns(change=gain - older(gain))
        .with_columns(covid=pl.when(basis=ALL_CAUSE).then(pl.col("covid_mx") * per_rate).otherwise("change"))
        .with_columns(other=pl.col("change") - pl.col("covid"))
    )


def at_birth(tables: pl.DataFrame, settings: LifeTableSettings) -> pl.DataFrame:
    """`e0_before`, `e0_after` and their `change`, of which `covid` and `other`, by sex and for both."""

    def whole_sum(values: pl.Expr) -> pl.Expr:
        return pl.when(values.null_count() == 0).then(values.sum())

    by_sex = (
        decompose(tables)
        .group_by(*CASE, *PERIOD, "sex")
        .agg(
            *(whole_sum(pl.col(part)) for part in ("change", "covid", "other")),
            e0_before=pl.first("ex_before"),
            e0_after=pl.first("ex"),
        )
    )
    births = pl.when(sex="male").then(settings.males_per_female).otherwise(1) / (1 + settings.males_per_female)
    values = ("change", "covid", "other", "e0_before", "e0_after")
    both = by_sex.group_by(*CASE, *PERIOD).agg(whole_sum(pl.col(name) * births) for name in values)
    return pl.concat([by_sex, both.with_columns(sex=pl.lit(BOTH))], how="diagonal")


def with_reasons(changes: pl.DataFrame, cases: pl.DataFrame) -> pl.DataFrame:
    """Adds null rows, with their `reason`, for the cases that have no life tables."""
    lacking = cases.drop_nulls("reason").select(*CASE, "reason")
    return pl.concat([changes, lacking.join(pl.DataFrame({"sex": [*SEXES, BOTH]}), how="cross")], how="diagonal")
