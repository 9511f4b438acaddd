"""What is usual for a place before today's reports are weighed: its speed of reporting, and its season."""

import numpy as np

from mortality_assets.methods.completion import curve_fitting, nowcast_season
from mortality_assets.methods.completion.curve_fitting import Growth
from mortality_assets.methods.completion.curves import Curve
from mortality_assets.methods.completion.nowcast_inputs import Place
from mortality_assets.methods.completion.nowcast_season import FLAT, Season

_UNSETTLED_DAYS = 120
_CHILD_SEASON = 0.25
"""How far a child's season may stray from its parent's, as a share of the first guess about a whole season."""


def season(place: Place, parent: Season | None) -> Season:
    """The season of deaths without COVID, from imported history and the place's own settled periods."""
    settled = place.today.where(place.today.end <= place.today.end[-1] - _UNSETTLED_DAYS)
    own = (settled.end, settled.days, np.maximum(settled.deaths - np.nan_to_num(settled.covid), 0))
    end, days, deaths = (np.concatenate(pair) for pair in zip(place.history, own, strict=True))
    return nowcast_season.fit(end, days, deaths, parent or FLAT, _CHILD_SEASON if parent else 1)


def growth(place: Place) -> Growth:
    """Each earlier count beside today's count of its period."""
    today, earlier = place.today, place.earlier
    rows = np.minimum(np.searchsorted(today.end, earlier.end), len(today.end) - 1)
    paired = (today.end[rows] == earlier.end) & np.isfinite(today.deaths[rows] + earlier.deaths)
    before, after = earlier.where(paired), today.where(rows[paired])
    return Growth(before.deaths, before.delay, after.deaths, after.delay, (after.as_of - before.as_of) * 1.0)


def speed(place: Place) -> Curve:
    return curve_fitting.fit(growth(place), curve_fitting.VAGUE, curve_fitting.VAGUE_SPREAD)
