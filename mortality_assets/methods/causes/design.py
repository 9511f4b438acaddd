"""The terms of Glei's equations. Equation 4 is Equation 1 for a single age group."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortality_assets.methods.causes.negative_binomial import Floats
from mortality_assets.settings.causes import CauseSettings, Model
from mortality_assets.vocabulary.ages import age_labels

Integers = NDArray[np.int64]
Terms = dict[str, NDArray[np.bool_] | Floats]

_DEGREE = {"quadratic": 2, "cubic": 3}
_SHORT_YEARS = {"linear_10y": 11, "linear_5y": 6}
"""The years before the pandemic that a short model learns from: its name counts them without the held-out one."""


def first_year(model: Model, history_from: int, settings: CauseSettings) -> int:
    """The first year that a model learns from. It may be before the history starts."""
    return settings.pandemic_start.year - _SHORT_YEARS[model] if model in _SHORT_YEARS else history_from


def degree(model: Model) -> int:
    """The highest power of time in a model's trend."""
    return _DEGREE.get(model, 1)


@dataclass(frozen=True)
class Design:
    """The columns of a model, with a row for each cell."""

    terms: list[str]
    matrix: Floats
    baseline: int
    """How many columns come before the pandemic terms."""

    @cached_property
    def without_pandemic(self) -> Floats:
        """The matrix with the pandemic terms switched off."""
        return self.matrix * (np.arange(len(self.terms)) < self.baseline)


def design(cells: pl.DataFrame, cause: str, model: Model, settings: CauseSettings, *, waves: bool = False) -> Design:
    """Equation 1, or with `waves` Equation 3, for cells with a `month`, a `wave` and a first `age`.

    The references are January, the oldest age group or band, and the pandemic's first year. Time is in decades.
    """
    ages = cells["age"].to_numpy()
    dates = cells["month"].to_numpy().astype("datetime64[M]")
    years, months = dates.astype(np.int64) // 12 + 1970, dates.astype(np.int64) % 12 + 1
    groups = _age_dummies(ages, np.unique(ages).tolist())
    bands = _age_dummies(ages, settings.age_bands)
    seasons: Terms = {f"month {month}": months == month for month in range(2, 13)}
    decades = (years - settings.pandemic_start.year) / 10
    trend: Terms = {"trend" + f"^{n}" * (n > 1): decades**n for n in range(1, degree(model) + 1)}
    baseline: Terms = {"constant": np.ones(len(ages)), **groups, **seasons, **trend}
    baseline |= _products(trend, bands if model in _SHORT_YEARS else groups)
    if cause in settings.seasons_by_age:
        baseline |= _products(seasons, _age_dummies(ages, settings.season_bands))

    with_a_term = (years >= settings.pandemic_start.year) & (dates <= np.datetime64(settings.last_fitted_month, "M"))
    pandemic: Terms = {str(month): dates == month for month in np.unique(dates[with_a_term])}
    wave = cells["wave"].to_numpy()
    present = np.unique(wave[wave > 0])
    periods: Terms = {"pandemic": wave > 0} if len(present) else {}
    if waves:
        periods |= {f"wave {n}": wave == n for n in present[1:]}
    columns = baseline | pandemic | _products(periods, bands)
    return Design(list(columns), np.array(list(columns.values()), dtype=np.float64).T, len(baseline))


def _age_dummies(ages: Integers, starts: Sequence[int]) -> Terms:
    """A dummy for each band that has cells, but the oldest."""
    band = np.searchsorted(starts, ages, side="right") - 1
    labels = age_labels(starts)
    return {f"age {labels[n]}": band == n for n in np.unique(band)[:-1]}


def _products(left: Terms, right: Terms) -> Terms:
    return {f"{a} x {b}": left[a] * right[b] for a in left for b in right}
