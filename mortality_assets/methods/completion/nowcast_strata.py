"""Shares a place's unreported deaths among its sexes and age groups, and puts intervals on the cells.

By Bornhuetter-Ferguson: a cell gets its share of deaths times its unreported part, whatever it has reported so far.
How much slower than its place a cell reports is packaged for CDC's cells. Any other shows it within one release,
since its share falls as the periods get less complete.
"""

import numpy as np
import polars as pl

from mortality_assets.methods.completion import first_guesses
from mortality_assets.methods.completion.delay_model import Floats
from mortality_assets.methods.completion.nowcast_inputs import fill_hidden
from mortality_assets.methods.completion.nowcast_intervals import BOUNDS, ERRORS, STUDENT
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.frames import ALL, CELL, STRATA

_KEY = ["cause", *CELL, "period_end"]
SCHEMA = pl.Schema(
    dict.fromkeys(_KEY[:-1], pl.String())
    | {"period_end": pl.Date()}
    | dict.fromkeys(["estimate", *BOUNDS], pl.Float64())
)

_PERIOD = ["cause", "place", "period_end"]
_NORMAL = {50: 0.674, 95: 1.960}
_SETTLED_PERIODS = 20
"""How many periods before the open ones tell the cells' usual shares."""
_SHORT_MEMORY, _LONG_MEMORY = 0.4, 0.95
"""The weight of each period beside the next, in a cell's recent share of deaths and in its usual share."""
_STEADY_DEATHS = 400
"""The deaths that the usual share counts for beside the recent one, so that small cells lean on it."""
_NEARLY_COMPLETE, _BASE_PERIODS, _SHARE_DRIFT = 0.9, 8, 0.05
"""Slowness is measured against this many periods that are this complete, from which shares drift by about this."""
_TAIL = 0.25
"""A slow cell falls further behind as reporting nears its end: the shortfall's power in its slowness."""
_WITHDRAWN = 0.01


def share_out(
    counts: pl.DataFrame, places: pl.DataFrame, totals: pl.DataFrame, family: str | None, settings: NowcastSettings
) -> pl.DataFrame:
    """Each cell's `estimate` and bounds in the periods of `totals`, for the places that have strata.

    Cells add up to their total, so a hidden cell has an estimate too. They are null where the total is.
    """
    in_strata = pl.any_horizontal(pl.col(STRATA) != ALL).any().over("place")
    counts = counts.filter(pl.col("place").is_in(totals["place"].unique().implode())).filter(in_strata)
    totals = totals.select(*_PERIOD, "estimate", variance=pl.sum_horizontal(pl.col(ERRORS) ** 2), open=True)
    cells = counts.join(totals, on=_PERIOD, how="left", validate="m:1")
    settled_rank = pl.when(pl.col("open").is_null()).then("period_end").rank("dense", descending=True)
    cells = cells.filter(settled_rank.over("cause", "place").fill_null(0) <= _SETTLED_PERIODS)
    frames = [pl.DataFrame(schema=SCHEMA)]
    slowness = {
        place: {
            (row["sex"], row["age_group"]): row["slowness"]
            for row in first_guesses.rows_before("slowness", family, day)
        }
        for place, day in places.select("place", "data_as_of").iter_rows()
    }
    for (_, place), rows in fill_hidden(cells, _PERIOD, family).sort(_KEY).group_by(_PERIOD[:2], maintain_order=True):
        frames.append(_share_one(rows, slowness[place], settings))
    of_all = pl.col("estimate").filter(cause=ALL).first().over(_KEY[1:])
    return (
        pl.concat(frames)
        .with_columns(pl.col("estimate").clip(upper_bound=of_all))
        .with_columns(pl.col("lower_50", "lower_95").clip(upper_bound="estimate"))
        .with_columns(pl.col("estimate", *BOUNDS).round(4))
    )


def _share_one(rows: pl.DataFrame, known: dict[tuple[str, str], float], settings: NowcastSettings) -> pl.DataFrame:
    """One cause in one place. Slowness that is not `known` is measured on all deaths, and kept for COVID."""
    period = rows["period_end"].rank("dense").to_numpy() - 1
    cell = rows.select(pl.struct(STRATA).rank("dense")).to_series().to_numpy() - 1
    labels = rows.select(STRATA).unique().sort(STRATA).rows()

    def grid(column: str) -> Floats:
        values = np.zeros((period.max() + 1, len(labels)))
        values[period, cell] = rows[column].fill_null(0).to_numpy()
        return values

    visible, filled, present = grid("deaths"), grid("filled"), np.zeros((period.max() + 1, len(labels)))
    present[period, cell] = 1
    total = np.where(grid("estimate").any(1), grid("estimate").max(1), filled.sum(1))[:, None]
    hidden = filled - visible
    reported = visible + hidden * np.clip((total - _sum(visible)) / (_sum(hidden) + 1e-9), 0, 1)
    shortfall = -np.log(np.clip((_sum(reported) + 1e-9) / (total + 1e-9), 1e-6, 1))
    if not set(labels) <= set(known):
        known.update(zip(labels, _slowness(reported, shortfall, settings), strict=True))
    slowness = np.exp(np.array([known.get(label, 0) for label in labels]) * reach(shortfall))
    complete = np.exp(-shortfall * slowness / _sum(slowness * (reported.sum(0) + 1) / (reported.sum(0) + 1).sum()))

    usual = (_so_far(reported, _LONG_MEMORY) + 0.01) / (_so_far(total * complete, _LONG_MEMORY) + 1)
    basis = _so_far(reported, _SHORT_MEMORY)
    share = (basis + _STEADY_DEATHS) / (_so_far(total * complete, _SHORT_MEMORY) + _STEADY_DEATHS / usual)
    weight = present * share * (1 - complete + 1e-6)
    part = weight / _sum(weight)
    added = part * np.maximum(total - _sum(reported), 0)

    doubt = settings.cell_spread**2 + (settings.slowness_spread * (slowness - 1) / np.maximum(slowness, 1)) ** 2
    shared = grid("variance") * part**2 + doubt * added**2
    chance = added * (1 + added / (basis + added + 1)) + hidden
    values = {"estimate": reported + added} | _bounds(reported + added, shared, chance, visible)
    sound = pl.col("estimate").is_not_null()
    columns = {name: pl.when(sound).then(pl.Series(value[period, cell])) for name, value in values.items()}
    return rows.with_columns(**columns).filter("open").select(SCHEMA.names())


def _slowness(reported: Floats, shortfall: Floats, settings: NowcastSettings) -> Floats:
    """Each cell's slowness, from how its share changes in the newest periods."""
    base = np.flatnonzero(shortfall[:, 0] < -np.log(_NEARLY_COMPLETE))[-_BASE_PERIODS:]
    if not len(base):
        return np.zeros(reported.shape[1])
    newest = slice(base[-1] + 1, None)
    expected = _sum(reported[newest]) * (reported[base].sum(0) + 0.5) / (reported[base].sum(0) + 0.5).sum()
    lever = shortfall[newest] * reach(shortfall[newest]) - (shortfall[base] * reach(shortfall[base])).mean()
    weight = 1 / (1 / (expected + 0.5) + (_SHARE_DRIFT * (1 + shortfall[newest])) ** 2)
    fall = np.log((expected + 0.5) / (reported[newest] + 0.5))
    gain = (weight * lever * fall).sum(0) / ((weight * lever**2).sum(0) + settings.slowness_spread**-2)
    return np.asarray(np.log1p(np.maximum(gain, -0.5)))


def reach(shortfall: Floats) -> Floats:
    """The log of a cell's shortfall over its place's is its slowness times this."""
    return np.maximum(shortfall, 0.02) ** -_TAIL


def _bounds(estimate: Floats, shared: Floats, chance: Floats, visible: Floats) -> dict[str, Floats]:
    """Bounds are even on the scale of square roots, which suits both a count of 2 and one of 20,000."""
    bounds = {}
    for level, quantile in STUDENT.items():
        half = np.sqrt(quantile**2 * shared + _NORMAL[level] ** 2 * chance) / (2 * np.sqrt(estimate + 0.25))
        bounds[f"lower_{level}"] = np.maximum(np.maximum(np.sqrt(estimate) - half, 0) ** 2, visible * (1 - _WITHDRAWN))
        bounds[f"upper_{level}"] = (np.sqrt(estimate) + half) ** 2
    return bounds


def _so_far(values: Floats, memory: float) -> Floats:
    """Each period's value plus those before it, which fade."""
    apart = np.subtract.outer(np.arange(len(values)), np.arange(len(values)))
    faded: Floats = np.tril(memory ** np.abs(apart)) @ values
    return faded


def _sum(values: Floats) -> Floats:
    total: Floats = values.sum(axis=1, keepdims=True)
    return total
