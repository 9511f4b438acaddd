"""Simulated deaths and their reports, as a panel's frames, for the nowcast's tests."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from mortality_assets.methods.completion import curves
from mortality_assets.methods.completion.nowcast_places import estimate
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.frames import COUNTS, HISTORY, TRIANGLE

TODAY = date(2025, 4, 24)
"""A Thursday, far from any federal holiday."""


def usual_share(delay):
    """40% after 5 days, 73% after 12, and 98% after two months."""
    return np.exp(-0.9 * (15 / (np.maximum(delay, 0) + 10)) ** 2.7)


def thursdays(count, every=1, last=TODAY):
    return [last - timedelta(weeks=every * n) for n in reversed(range(count))]


def curve_table(*places, dated=date(2024, 1, 1)):
    """Dated curves that say `usual_share` of the whole and of its `places`."""
    shortfalls = -np.log(usual_share(curves.KNOTS))
    rows = [(dated, "whole", None, *shortfalls), *((dated, place, "whole", *shortfalls) for place in places)]
    return pl.DataFrame(rows, schema=curves.SCHEMA, orient="row")


@dataclass
class Simulated:
    """Places with a winter peak. Several places have the parent `whole`."""

    weekly_deaths: dict[str, float] = field(default_factory=lambda: {"whole": 50_000})
    last_end: date = TODAY - timedelta(days=5)
    months: bool = False
    years: float = 5
    wave: Callable = lambda days_back: 0 * days_back
    """The deaths that a wave adds, as a share, by the days from a period's end to the last one's."""
    with_covid: bool = False
    share: Callable = lambda place, release, delay: usual_share(delay)
    seed: int = 1

    @cached_property
    def periods(self):
        last = np.datetime64(self.last_end)
        if not self.months:
            ends = last - 7 * np.arange(int(self.years * 52))[::-1]
            return ends, np.full(len(ends), 7)
        starts = (last.astype("datetime64[M]") + 1 - np.arange(int(self.years * 12) + 1)[::-1]).astype("datetime64[D]")
        return starts[1:] - 1, np.diff(starts).astype(int)

    @cached_property
    def _finals(self):
        ends, days = self.periods
        usual = days / 7 * (1 + 0.08 * np.cos(2 * np.pi * (ends.astype(int) - days / 2 - 20) / 365.25))
        wave, rng = 0.01 + self.wave((ends[-1] - ends).astype(int)), np.random.default_rng(self.seed)
        return {place: rng.poisson([size * usual, size * usual * wave]) for place, size in self.weekly_deaths.items()}

    def _frame(self, counts, ended):
        if len(counts) > 1:
            counts = counts | {"whole": sum(counts.values())}
        ends, days = (values[ended] for values in self.periods)
        return pl.concat(
            pl.DataFrame({"period_end": ends, "days": days, "deaths": deaths[ended]}).with_columns(
                cause=pl.lit(cause), place=pl.lit(place), sex=pl.lit("all"), age_group=pl.lit("all")
            )
            for place, (other, covid) in counts.items()
            for cause, deaths in {"all": other + covid, **({"covid": covid} if self.with_covid else {})}.items()
        )

    @property
    def truth(self):
        return self._frame(self._finals, slice(None)).select("cause", "place", "period_end", truth="deaths")

    def release(self, day):
        """A release as a triangle. Each death has a fixed place in the queue, so counts only grow."""
        from scipy.stats import binom

        delay, rng = (np.datetime64(day) - self.periods[0]).astype(int), np.random.default_rng(self.seed + 1)
        counts = {
            place: binom.ppf(rng.uniform(size=final.shape), final, self.share(place, day, delay))
            for place, final in self._finals.items()
        }
        rows = self._frame(counts, delay >= 0).with_columns(dataset=pl.lit("simulated"), data_as_of=day)
        return rows.select(TRIANGLE.names()).cast(TRIANGLE)

    def triangle(self, releases=(TODAY,)):
        return pl.concat(self.release(day) for day in releases)


def frames(triangle):
    """The counts and places of a triangle's newest release."""
    today = triangle.filter(data_as_of=pl.max("data_as_of"))
    parent = pl.when(pl.col("place") != "whole", (pl.col("place") == "whole").any()).then(pl.lit("whole"))
    places = today.select("place", "dataset", "data_as_of").unique().with_columns(name="place", parent=parent)
    return today.select(COUNTS.names()), places


def nowcast(triangle, table=None, family=None, peers=None, **settings):
    peers = TRIANGLE.to_frame() if peers is None else peers
    options = NowcastSettings(**settings)
    return estimate(*frames(triangle), triangle, HISTORY.to_frame(), peers, family, options, dated_curves=table)


def scored(rows, simulated, place="whole", cause="all", newest=9):
    """A place's newest estimates, newest first, with their `error` and whether the 95% interval `holds` the truth."""
    return (
        rows.filter(place=place, cause=cause)
        .join(simulated.truth, on=["cause", "place", "period_end"])
        .sort("period_end", descending=True)
        .head(newest)
        .with_columns(
            error=pl.col("estimate") / pl.col("truth") - 1,
            holds=pl.col("truth").is_between("lower_95", "upper_95"),
            width=(pl.col("upper_95") - pl.col("lower_95")) / pl.col("truth"),
        )
    )
