"""A heat wave or a freeze raises a few periods alone. It says nothing of the periods around it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_NEIGHBOURS = 7
"""The periods on each side whose median stands for the series without a shock."""
_EVIDENCE = 3.0
"""A period is a shock where it is this many standard deviations above both medians."""


def variances(values: Floats, noise: Floats) -> Floats:
    """The variance that each period needs of its own. `values` are logs, NaN if unknown, with the variance `noise`.

    The newest period needs none, since a rise there may be the start of a wave.
    """
    height = values - np.maximum(_median_of_next(values), _median_of_next(values[::-1])[::-1])
    return np.asarray(np.fmax(np.maximum(height, 0) ** 2 - _EVIDENCE**2 * noise, 0))


def _median_of_next(values: Floats) -> Floats:
    """Of the known values among those that follow each. Sorting puts NaN last."""
    windows = np.sort(sliding_window_view(np.append(values[1:], np.full(_NEIGHBOURS, np.nan)), _NEIGHBOURS))
    rows, known = np.arange(len(values)), np.isfinite(windows).sum(axis=1)
    return np.asarray((windows[rows, (known - 1) // 2] + windows[rows, known // 2]) / 2)
