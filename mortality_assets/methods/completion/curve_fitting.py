"""Fits a completeness curve to the growth of counts between releases, whatever the gaps between them."""

from dataclasses import dataclass

import numpy as np

from mortality_assets.methods.completion.curves import KNOTS, Curve, knot_weights, position
from mortality_assets.methods.completion.delay_model import Floats

VAGUE = Curve(np.log(1.2) - 1.5 * (position(KNOTS) - position(np.array([4]))))
"""Where to start when nothing is known: a third of the deaths within days, and a long tail."""
VAGUE_SPREAD = 2.0

_RANGE = 1.5
"""How far apart, in `position`, a curve's departures from its first guess still go together."""
_RELEASE_NOISE = 0.25
"""The spread of one release's shortfall around the curve, as a share of it."""
_JITTER = 0.001
_MEMORY_DAYS = 60
"""A release counts a third as much as one that is this much newer."""
_ROUNDS, _LONGEST_STEP, _OUTLIER = 16, 1.0, 2.0


@dataclass(frozen=True)
class Growth:
    """Pairs of counts of one period: an earlier one, and the newest. `age` is the days since the earlier."""

    earlier: Floats
    earlier_delay: Floats
    later: Floats
    later_delay: Floats
    age: Floats


def fit(growth: Growth, guess: Curve, spread: float) -> Curve:
    """The likeliest curve, where `spread` is the doubt about the log of the guess's shortfall.

    The earlier count is a binomial part of the later one. The fit is by Gauss-Newton, and stalls count less.
    """
    if not len(growth.age):
        return guess
    before, after = knot_weights(growth.earlier_delay), knot_weights(growth.later_delay)
    apart = np.abs(np.subtract.outer(position(KNOTS), position(KNOTS))) * np.sqrt(3) / _RANGE
    doubt = np.linalg.inv(spread**2 * (1 + apart) * np.exp(-apart))
    recency = np.exp((growth.age.min() - growth.age) / _MEMORY_DAYS)
    logs = guess.logs.copy()
    for _ in range(_ROUNDS):
        early, late = np.exp(before @ logs), np.exp(after @ logs) * np.isfinite(growth.later_delay)
        gap = np.maximum(early - late, 0)
        expected = growth.later * np.exp(-gap)
        variance = expected * -np.expm1(-gap) + (_RELEASE_NOISE * gap * expected) ** 2 + (_JITTER * growth.later) ** 2
        variance += 0.25
        miss = growth.earlier - expected
        weight = recency / np.maximum(variance, np.abs(miss) * np.sqrt(variance) / _OUTLIER)
        slope = -expected[:, None] * (early[:, None] * before - late[:, None] * after)
        step = np.linalg.solve(
            (slope.T * weight) @ slope + doubt, slope.T @ (weight * miss) - doubt @ (logs - guess.logs)
        )
        logs += step * min(1, _LONGEST_STEP / max(np.abs(step).max(), 1e-9))
    return Curve(np.minimum.accumulate(logs))
