"""COVID-19 deaths by sex and age, with an estimate for each suppressed cell."""

import numpy as np
import polars as pl

from mortality_assets.methods.life import table
from mortality_assets.methods.life.table import Floats
from mortality_assets.vocabulary.ages import age_start
from mortality_assets.vocabulary.places import UNITED_STATES

FEWEST, MOST = 1, 9
"""NCHS hides the counts from 1 to 9."""
_UNKNOWN = (FEWEST + MOST) / 2


def fill_suppressed(areas: pl.DataFrame) -> pl.DataFrame:
    """By place: `deaths`, null if any of it is hidden; `filled`, with an estimate for that; `imputed`, the estimate.

    `areas` has a row for each sex and age of each area, and may have each sex's total, with a null age. The areas of a
    place, such as New York and New York City, are filled apart and then summed.
    """
    totals = areas.filter(pl.col("age").is_null()).select("area", "sex", total="deaths", listed=True)
    national = areas.filter(place_id=UNITED_STATES).select("sex", "age", pattern="deaths")
    cells = (
        areas.drop_nulls("age")
        .join(totals, on=["area", "sex"], how="left", validate="m:1")
        .join(national, on=["sex", "age"], how="left", validate="m:1")
        .with_columns(total=pl.coalesce("total", pl.when("listed").then(_UNKNOWN)))
        .sort("area", "sex", "age")
    )
    imputed = _impute(*(table.rows(cells, column) for column in ("deaths", "pattern", "total")))
    return _by_place(cells.with_columns(imputed=imputed.ravel()))


def from_weekly(weekly: pl.DataFrame) -> pl.DataFrame:
    """The same for the nation, summed over a release's weeks. A hidden count is taken as 5."""
    covid = weekly.filter(cause="covid")
    imputed = pl.col("deaths").is_null() * _UNKNOWN
    return _by_place(covid.with_columns(place_id=pl.lit(UNITED_STATES), age=age_start(), imputed=imputed))


def _by_place(cells: pl.DataFrame) -> pl.DataFrame:
    return cells.group_by(table.CELL).agg(
        deaths=pl.when(pl.col("deaths").null_count() == 0).then(pl.sum("deaths")),
        filled=pl.sum("deaths") + pl.sum("imputed"),
        imputed=pl.sum("imputed"),
    )


def _impute(deaths: Floats, pattern: Floats, total: Floats) -> Floats:
    """Shares what each row's total leaves over among its hidden cells, as the nation's deaths are, within 1 to 9."""
    hidden = np.isnan(deaths)
    weights = np.fmax(pattern, 1)
    shown = np.nansum(deaths, axis=1)
    left = total[:, 0] - shown
    # A row without a total takes the scale of the cells that it shows.
    scales = shown / np.maximum((weights * ~hidden).sum(axis=1), 1)
    for row in np.flatnonzero(~np.isnan(left) & hidden.any(axis=1)):
        # The hidden cells' sum is linear in the scale, between the scales at which one of them reaches a bound.
        own = weights[row, hidden[row]]
        knots = np.sort(np.concatenate([FEWEST / own, MOST / own]))
        scales[row] = np.interp(left[row], np.clip(np.outer(knots, own), FEWEST, MOST).sum(axis=1), knots)
    estimate: Floats = np.clip(weights * scales[:, None], FEWEST, MOST) * hidden
    return estimate
