"""Completeness curves, and the dated ones that the package carries as a first guess.

A curve gives the *shortfall* at each delay: minus the log of the share of deaths that is reported by then.
`curves_nchs.csv` holds the shortfalls that `python -m benchmarks.make_curves` fitted to public releases of CDC's
National Center for Health Statistics. Each row used only releases up to its date, and serves only later ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from mortality_assets.methods.completion import first_guesses, holidays
from mortality_assets.methods.completion.delay_model import Floats, Ints

NCHS = "nchs"
"""The family of datasets that NCHS's reporting system feeds."""
KNOTS = np.array([0, 4, 11, 18, 25, 32, 46, 60, 88, 130, 190, 260, 371])
"""The delays, in days, at which a curve is given."""
SCHEMA = {"dated": pl.Date(), "place": pl.String(), "parent": pl.String()} | {str(day): pl.Float64() for day in KNOTS}

_HEAD_START = {"wonder_weekly": 1.5}
"""WONDER is dated on a Sunday, and then holds what data.cdc.gov would hold this many days later."""


def position(delays: Floats | Ints) -> Floats:
    """The scale on which curves are smooth."""
    return np.asarray(np.log(np.clip(delays, -2, None) + 4.0))


def knot_weights(delays: Floats) -> Floats:
    """For each delay, the weights that interpolate between the knots."""
    return np.column_stack([np.interp(position(delays), position(KNOTS), unit) for unit in np.eye(len(KNOTS))])


@dataclass(frozen=True)
class Curve:
    """The log of the shortfall at each knot."""

    logs: Floats

    def shortfall(self, delays: Floats) -> Floats:
        """Minus the log of the share reported at each delay."""
        return np.exp(np.interp(position(delays), position(KNOTS), self.logs))


def dated_before(table: pl.DataFrame, day: date) -> dict[str | None, Curve]:
    """Each place's newest curve before a day. The key None gives the curve of the whole, which has no parent.

    A place's curve may be older than the whole's. It is then taken to have sped up as the whole has since.
    """
    known = table.filter(pl.col("dated") < day).sort("dated")
    whole = {row[0]: np.log(row[3:]) for row in known.filter(pl.col("parent").is_null()).iter_rows()}
    if not whole:
        return {}
    newest = whole[max(whole)]
    places = known.unique("place", keep="last").iter_rows()
    return {None: Curve(newest)} | {row[1]: Curve(np.log(row[3:]) + newest - whole[row[0]]) for row in places}


def packaged(family: str | None) -> pl.DataFrame:
    """A family's dated curves. Data of no family has none."""
    return first_guesses.table("curves", family) if family else pl.DataFrame(schema=SCHEMA)


def working_delays(family: str | None, datasets: Sequence[str], end: Ints, days: Ints, as_of: Ints) -> Floats:
    """The delays at which to read a curve: less the days lost to holidays, and alike for all datasets."""
    delays = (as_of - end).astype(np.float64)
    if family != NCHS:
        return delays
    head_start = np.array([_HEAD_START.get(name, 0) for name in datasets])
    return np.asarray(delays + head_start - holidays.days_lost(end, days, as_of))


def first_guess(family: str, dataset: str, data_as_of: date, delays: Sequence[int]) -> Floats | None:
    """The share of deaths reported at each delay in days, by the newest curve dated before `data_as_of`, if any.

    It is that of an ordinary week, without holidays.
    """
    curve = dated_before(packaged(family), data_as_of).get(None)
    if curve is None:
        return None
    return np.exp(-curve.shortfall(np.array(delays, dtype=np.float64) + _HEAD_START.get(dataset, 0)))
