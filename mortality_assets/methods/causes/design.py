"""The terms of Glei's equations. Equation 4 is Equation 1 for a single age group."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortality_assets.methods.negative_binomial import Floats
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


def wave_of(month: pl.Expr, settings: CauseSettings) -> pl.Expr:
    """The wave of each month, from 1; 0 before the pandemic."""
    starts = (settings.pandemic_start, *settings.later_waves)
    return pl.sum_horizontal([(month >= start).cast(pl.Int32) for start in starts])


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
    """Equation 1, or with `waves` Equation 3, for cells with a `month` and a first `age`.

    The references are January, the oldest age group or band, and the pandemic's first year. Time is in decades.
    """
    ages = cells["age"].to_numpy()
    years, months = (part.to_numpy().astype(np.int64) for part in (cells["month"].dt.year(), cells["month"].dt.month()))
    groups = _age_dummies(ages, _group_starts(ages))
    bands = _age_dummies(ages, settings.age_bands)
    seasons: Terms = {f"month {month}": months == month for month in range(2, 13)}
    decades = (years - settings.pandemic_start.year) / 10
    trend: Terms = {"trend" + f"^{n}" * (n > 1): decades**n for n in range(1, _DEGREE.get(model, 1) + 1)}
    baseline: Terms = {"constant": np.ones(len(ages)), **groups, **seasons, **trend}
    baseline |= _products(trend, bands if model in _SHORT_YEARS else groups)
    if cause in settings.seasons_by_age:
        baseline |= _products(seasons, _age_dummies(ages, settings.season_bands))

    own_terms = cells["month"].filter(cells["month"] >= date(settings.pandemic_start.year, 1, 1)).unique().sort()
    pandemic: Terms = {f"{day:%Y-%m}": (years == day.year) & (months == day.month) for day in own_terms}
    wave = cells.select(wave_of(pl.col("month"), settings)).to_series().to_numpy()
    present = np.unique(wave[wave > 0])
    periods: Terms = {"pandemic": wave > 0} if len(present) else {}
    if waves:
        periods |= {f"wave {n}": wave == n for n in present[1:]}
    columns = baseline | pandemic | _products(periods, bands)
    return Design(list(columns), np.array(list(columns.values()), dtype=np.float64).T, len(baseline))


def _group_starts(ages: Integers) -> list[int]:
    return [int(age) for age in np.unique(ages)]


def _age_dummies(ages: Integers, starts: Sequence[int]) -> Terms:
    """A dummy for each band that has cells, but the oldest."""
    band = np.searchsorted(starts, ages, side="right") - 1
    return {f"age {age_labels(starts)[n]}": band == n for n in np.unique(band)[:-1]}


def _products(left: Terms, right: Terms) -> Terms:
    return {f"{a} x {b}": left[a] * right[b] for a in left for b in right}
