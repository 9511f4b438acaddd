"""Turns estimates and their covariance into bounds, and into errors that SQL can sum."""

import numpy as np

from mortality_assets.methods.completion.delay_model import Floats

STUDENT = {50: 0.718, 95: 2.447}
"""Standard errors to each bound: Student's t with 6 degrees of freedom, since the noise is itself estimated."""
BOUNDS = [f"{side}_{level}" for level in STUDENT for side in ("lower", "upper")]
ERRORS = ["error_1", "error_2", "error_3", "own_error"]
"""The variance of a weighted sum of a place's periods is the square of each shared error's weighted sum, plus the
squares of the periods' own weighted errors."""
WITHDRAWN = 0.003
"""The share of a count that a lower bound allows to be withdrawn."""

_SMALL, _WIDEST = 4.0, 1.0
"""Near zero the log scale has no end, so an estimate counts as at least this, and its log's spread as at most that."""


def bounds(estimate: Floats, variance: Floats, reported: Floats) -> dict[str, Floats]:
    """Bounds that are even on the log scale, but for those that would be under what is reported."""
    scale, floor = np.maximum(estimate, _SMALL), np.minimum(reported * (1 - WITHDRAWN), estimate)
    spread = np.minimum(np.sqrt(np.maximum(variance, 0)) / scale, _WIDEST)
    return {
        f"{side}_{level}": np.maximum(estimate + scale * np.expm1(sign * quantile * spread), floor)
        for level, quantile in STUDENT.items()
        for side, sign in (("lower", -1), ("upper", 1))
    }


def errors(covariance: Floats) -> dict[str, Floats]:
    """Three shared errors, and what they leave of each period's variance.

    The first is the error of all periods' sum, so that long spans are right. The others explain most of the rest.
    """
    with_sum = covariance.sum(axis=1)
    first = with_sum / np.sqrt(max(with_sum.sum(), 1e-9))
    sizes, directions = np.linalg.eigh(covariance - np.outer(first, first))
    rest = np.pad(directions * np.sqrt(np.maximum(sizes, 0)), ((0, 0), (1, 0)))[:, [-1, -2]].T
    shared = [first, *(error * np.sign(error[np.abs(error).argmax()]) for error in rest)]
    own = np.sqrt(np.maximum(covariance.diagonal() - np.square(shared).sum(axis=0), 0))
    return dict(zip(ERRORS, [*shared, own], strict=True))
