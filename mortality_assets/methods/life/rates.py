"""Each place's life table without COVID-19, in the year of the life tables (the paper's appendix, part B.2)."""

from collections import defaultdict

import numpy as np
import polars as pl

from mortality_assets.methods.life import table
from mortality_assets.methods.life.countries import MIDDLE, bracket
from mortality_assets.methods.life.hierarchy import parents_first
from mortality_assets.methods.life.table import AGES, LEAST_RATE, Floats
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets.vocabulary.ages import TEN_YEAR_STARTS
from mortality_assets.vocabulary.sexes import SEXES

Rates = tuple[Floats, Floats]
"""m and a, by sex and age. NaN where a user's file leaves them out."""


class _Unusable(Exception):
    """Why a place's rates give no life table."""


def before_covid(
    places: pl.DataFrame, countries: pl.DataFrame, local: pl.DataFrame, settings: LifeTableSettings
) -> pl.DataFrame:
    """`mx`, `ax` and `life_table_route`, or else nulls and `no_life_table`, which says why."""
    un_ax = table.by_place(countries, "ax")
    known = {place: (mx, un_ax[place]) for place, mx in table.by_place(countries, "mx").items()}
    routes = dict(countries.select("place_id", "life_table_route").iter_rows())
    supplied = _abridged(local)
    outcomes = []
    parents = parents_first(places)
    for place, parent in parents.items():
        reason = None
        try:
            model = known.get(place) or known.get(parent or "")
            above = {} if place in known else supplied.get(parent or "", {})
            routes[place], known[place] = _own(supplied.get(place, {}), model, above, settings)
        except _Unusable as cause:
            reason = None if place in known else str(cause)
        outcomes.append((place, routes.get(place), reason))
    schema = dict.fromkeys(["place_id", "life_table_route", "no_life_table"], pl.String)
    blank = np.full((len(SEXES), AGES), np.nan)
    found = [known.get(place, (blank, blank)) for place in parents]
    frame = pl.DataFrame(outcomes, schema=schema, orient="row")
    return table.cells(frame, mx=[mx for mx, _ in found], ax=[ax for _, ax in found]).fill_nan(None)


def _own(
    own: dict[float, Rates], model: Rates | None, above: dict[float, Rates], settings: LifeTableSettings
) -> tuple[str, Rates]:
    """A table from the place's own rates. `model`, its country's table for the year, gives what they leave out."""
    if not own:
        raise _Unusable(f"neither the UN's files nor a file of death rates gives its life table for {settings.year}")
    lower, upper = bracket(own, settings.year)
    if lower is None:
        raise _Unusable(f"its death rates are all for later years than {settings.year}")
    if lower == upper:
        return "supplied", _filled(own[lower], model, settings)
    if upper is not None:
        ends = _filled(own[lower], model, settings), _filled(own[upper], model, settings)
        return "interpolated", table.blend(*ends, (settings.year - lower) / (upper - lower))
    shared = [middle for middle in own if middle in above]
    if not shared or model is None:
        raise _Unusable(
            f"to prorate its death rates, its parent needs rates for the same year and a life table for {settings.year}"
        )
    mx, ax = own[max(shared)]
    return "prorated", _filled((mx * model[0] / above[max(shared)][0], ax), model, settings)


def _filled(rates: Rates, model: Rates | None, settings: LifeTableSettings) -> Rates:
    mx, ax = rates
    if model is not None:
        mx = np.where(np.isnan(mx), model[0], mx)
    elif np.isnan(mx).any():
        raise _Unusable("its death rates leave out the youngest ages, and no parent's life table gives them")
    usual = table.usual_years_lived(mx, settings.gompertz_slope) if model is None else model[1]
    return mx, table.with_open(np.where(np.isnan(ax), usual, ax)[:, :-1], 1 / mx[:, -1:])


def _abridged(local: pl.DataFrame) -> dict[str, dict[float, Rates]]:
    """Each place's tables by the middle of their period. Finer age groups are weighted by the years lived in them."""
    tables: dict[str, dict[float, Rates]] = defaultdict(dict)
    if local.is_empty():
        return tables
    one = ["place_id", "first_year", "last_year", "sex"]
    m, width = pl.col("mx").clip(LEAST_RATE), (pl.col("age").shift(-1) - pl.col("age")).over(one)
    q = pl.coalesce((width * m / (1 + (width - pl.col("ax")) * m)).clip(0, 1), 1 - (-width * m).exp(), 1)
    index = pl.sum_horizontal(pl.col("age") >= start for start in TEN_YEAR_STARTS) - 1
    deaths = pl.col("deaths")
    groups = (
        local.sort(*one, "age")
        .with_columns(q=q.clip(0, 1 - LEAST_RATE))
        .with_columns(deaths=(1 - pl.col("q")).cum_prod().shift(1, fill_value=1).over(one) * pl.col("q"))
        .group_by(*one, index=index)
        .agg(
            mx=deaths.sum() / (deaths / m).sum(),
            ax=pl.when(pl.col("ax").null_count() == 0).then(
                (deaths * (pl.col("age") - pl.min("age") + pl.col("ax"))).sum() / deaths.sum()
            ),
        )
    )
    for place, middle, sex, age, mx, ax in groups.select("place_id", MIDDLE, "sex", "index", "mx", "ax").iter_rows():
        if middle not in tables[place]:
            tables[place][middle] = np.full((len(SEXES), AGES), np.nan), np.full((len(SEXES), AGES), np.nan)
        for values, value in zip(tables[place][middle], (mx, ax), strict=True):
            values[SEXES.index(sex), age] = np.nan if value is None else value
    return tables
