"""The simulated country, divided into states that report at their own pace."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from mortality_assets.methods.completion import published_factors
from mortality_assets.sample.simulation import LAST_LAG, Counts, Floats, Simulation
from mortality_assets.settings.states import StateSettings
from mortality_assets.vocabulary.states import STATES

_SEATS = (
    *(7, 1, 9, 4, 52, 8, 5, 1, 1, 28, 14, 2, 2, 17, 9, 4, 4, 6, 6, 2, 8, 9, 13, 8, 4, 8),
    *(2, 3, 4, 2, 12, 3, 26, 14, 1, 15, 5, 6, 17, 2, 7, 1, 9, 38, 4, 1, 11, 10, 2, 8, 1),
)
"""Seats in the House of Representatives, as a rough size for each of `STATES`."""
_SHARES = np.array(_SEATS) / sum(_SEATS)
_PACE_SPREAD = 0.35
"""The standard deviation of the log pace of reporting, from one state to another."""


@dataclass(frozen=True)
class StateSimulation:
    """The nation's deaths, dealt out to states with equal death rates."""

    nation: Simulation
    outage: tuple[str, date, date] = ("Oregon", date(2021, 1, 20), date(2021, 3, 3))
    """A state that sends nothing after the first date, until the second."""

    def population(self, year: int) -> Counts:
        """People on 1 July, in the order of `STATES`."""
        people: Counts = np.rint(self.nation.population(year).sum() * _SHARES).astype(np.int64)
        return people

    @cached_property
    def monthly_history(self) -> pl.DataFrame:
        """`deaths` by `month` and `state` of residence."""
        totals = self.nation.monthly_history.group_by("month").agg(pl.col("deaths").sum()).sort("month")
        deaths = self.nation.rng("state history").multinomial(totals["deaths"].to_numpy(), _SHARES)
        return _cells(totals["month"], deaths=deaths)

    @cached_property
    def truth(self) -> pl.DataFrame:
        """By `week_end` and `state` of occurrence: `expected` without the epidemic, and the final `all`."""
        expected = np.outer(self._national["expected"], _occurrence_shares())
        return _cells(self._national["week_end"], expected=expected, all=self._reported_by_lag[..., -1].sum(axis=1))

    def reported(self, release: date) -> pl.DataFrame:
        """By `week_end` and `state`: the `all` and `covid` deaths reported by a date."""
        weeks = self._national["week_end"].filter(self._national["week_end"] <= release)
        silent, first, last = self.outage
        days = np.array([first if state == silent and first < release < last else release for state in STATES], "M8[D]")
        lags = (days - weeks.to_numpy()[:, None]).astype(int) // 7
        index = np.clip(lags, 0, LAST_LAG)[:, None, :, None]
        counts = np.take_along_axis(self._reported_by_lag[: len(weeks)], index, axis=3)[..., 0] * (lags >= 0)[:, None]
        return _cells(weeks, all=counts.sum(axis=1), covid=counts[:, 0])

    @cached_property
    def _national(self) -> pl.DataFrame:
        return self.nation.truth.group_by("week_end").agg(pl.col("expected", "all", "covid").sum()).sort("week_end")

    @cached_property
    def _reported_by_lag(self) -> Counts:
        """Cumulative reports, with the axes (week, COVID or other, state, lag)."""
        growth = published_factors.all_ages(LAST_LAG - 1)["step"].to_numpy().clip(min=1)
        national = np.append(1 / np.cumprod(growth[::-1])[::-1], 1.0)
        slowness = np.exp(self.nation.rng("state pace").normal(0, _PACE_SPREAD, (len(STATES), 1)))
        arrivals, shares = np.diff(national**slowness, prepend=0), _occurrence_shares()
        weeks = []
        for week, _, deaths, covid in self._national.iter_rows():
            rng = self.nation.rng(f"state week {week}")
            weeks.append(rng.multinomial(rng.multinomial([covid, deaths - covid], shares), arrivals))
        return np.cumsum(weeks, axis=-1)


def _occurrence_shares() -> Floats:
    ratios = StateSettings().occurrence_ratios
    weights: Floats = _SHARES * np.array([ratios.get(state, 1.0) for state in STATES])
    return weights / float(weights.sum())


def _cells(periods: pl.Series, **values: Floats | Counts) -> pl.DataFrame:
    grid = periods.to_frame().join(pl.DataFrame({"state": STATES}), how="cross", maintain_order="left_right")
    return grid.with_columns(pl.Series(column, array.ravel()) for column, array in values.items())
