"""The completion factors of Leavitt (Society of Actuaries, 2021), Appendix B.

The CSV beside this module has every row that is legible in the paper's text. The COVID totals, and the male all-cause
total at lag 29, are not: they are rebuilt from the week-to-week factors. Three male COVID cells (ages 45-74) print one
value for lags 20 and 21; it is taken as lag 20's, with 1.000 at lag 21, which agrees with the printed totals.
"""

from functools import cache
from importlib.resources import files

import polars as pl

from mortality_assets.methods.completion.chain_ladder import total_factors
from mortality_assets.vocabulary.ages import AGE_GROUPS

_CELL = ["cause", "sex", "age_group"]
DEATHS_PER_1000 = dict(zip(AGE_GROUPS, (7, 1, 2, 10, 21, 29, 56, 131, 195, 241, 306), strict=True))
"""US deaths of 2019 by age (NCHS): the weights that turn the published factors into one for all ages."""


@cache
def _appendix() -> pl.DataFrame:
    wide = pl.read_csv(files("mortality_assets.methods.completion").joinpath("leavitt_appendix_b.csv").read_bytes())
    long = wide.unpivot(index=["kind", "cause", "sex", "lag"], variable_name="age_group", value_name="factor")
    return long.cast({"lag": pl.Int32})


def _through(kind: str, max_lag: int) -> pl.DataFrame:
    printed = _appendix().filter(kind=kind).drop("kind")
    lags = pl.DataFrame({"lag": range(max_lag + 1)}, schema={"lag": pl.Int32})
    grid = _appendix().select(_CELL).unique().join(lags, how="cross")
    return grid.join(printed, on=[*_CELL, "lag"], how="left", validate="1:1").sort(*_CELL, "lag")


def week_to_week(max_lag: int) -> pl.DataFrame:
    """The `factor` of each cause, sex, age group and lag. Past the paper's last lag it is 1."""
    return _through("week_to_week", max_lag).with_columns(pl.col("factor").fill_null(1.0))


def totals(max_lag: int) -> pl.DataFrame:
    """The total `factor`: as printed, or else the product of the rounded week-to-week factors."""
    rebuilt = total_factors(week_to_week(max_lag), by=_CELL)
    if max_lag < _appendix()["lag"].sort()[-1]:
        return rebuilt
    return rebuilt.update(_through("total", max_lag), on=[*_CELL, "lag"])


def all_ages(max_lag: int) -> pl.DataFrame:
    """The `step` and the total `factor` of each lag, for all causes, sexes and ages together."""
    weight, share = pl.col("age_group").replace_strict(DEATHS_PER_1000), pl.col("share")
    return (
        totals(max_lag)
        .filter(cause="all")
        .group_by("lag")
        .agg(share=(weight / pl.col("factor")).sum() / weight.sum())
        .sort("lag")
        .select("lag", step=share.shift(-1, fill_value=1.0) / share, factor=1 / share)
    )
