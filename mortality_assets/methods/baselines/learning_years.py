"""`recent` and `counterfactual` for one place: which years each forecast learns from, and on which population."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from mortality_assets.methods.baselines.exposure import Population
from mortality_assets.methods.baselines.records import CannotFit, Forecast, Periods, Record, joined
from mortality_assets.methods.baselines.trend_model import TrendModel
from mortality_assets.settings.baseline import BaselineSettings

_LEAST_DAYS = 290
"""The days of history that a forecast needs, so that it has seen most of the seasons."""
_LEAST_DAYS_OF_A_YEAR = 56
_LEAST_DEATHS = 10
_PANDEMIC_DOUBT = 0.04
"""The standard deviation of the error that comes of learning from pandemic years alone."""
_CALM_WAVE = 0.03
"""Pandemic years were calm in a place if they had no shock, and no larger waves than this."""

Years = tuple[int, ...]


def spans(years: Iterable[int]) -> str:
    """Years for a sentence: `2015-2019, 2023`."""
    runs = [[year for _, year in run] for _, run in groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0])]
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


@dataclass
class Learner:
    """Forecasts one place's years. Years that learn from the same earlier years share a fit."""

    own: Record
    imported: Record
    population: Population | None
    settings: BaselineSettings
    _models: dict[Years, TrendModel] = field(default_factory=dict)

    def forecast(self, periods: Periods, last_year: int | None = None) -> tuple[list[Forecast], list[str]]:
        """Each year from the years before it, none of them after `last_year`. Also gives reasons and caveats."""
        population = self.population
        if population is not None and last_year is not None:
            population = population.unaffected_after(last_year)
        known = self._known_years()
        sharing: dict[Years, list[int]] = {}
        for year in np.unique(periods.years).tolist():
            through = year - 1 if last_year is None else min(year - 1, last_year)
            sharing.setdefault(self._window(known, through), []).append(year)

        forecasts = []
        notes: dict[str, list[int]] = {}
        for window, years in sharing.items():
            try:
                forecast, caveats = self._from(window, periods[np.isin(periods.years, years)], population, last_year)
                forecasts.append(forecast)
            except CannotFit as reason:
                caveats = [f"No baseline for {{}}: {reason}"]
            for caveat in caveats:
                notes.setdefault(caveat, []).extend(years)
        return forecasts, [note.format(spans(years)) for note, years in notes.items()]

    def _known_years(self) -> dict[int, int]:
        """The days known of each year that may be learnt from."""
        periods = joined(self.own, self.imported).periods
        years, of_year = np.unique(periods.years, return_inverse=True)
        return {
            year: days
            for year, days in zip(years.tolist(), np.bincount(of_year, periods.days).tolist(), strict=True)
            if days >= _LEAST_DAYS_OF_A_YEAR and year not in self.settings.excluded_years
        }

    def _window(self, known: dict[int, int], through: int) -> Years:
        """The newest years outside the pandemic, or else those in it. Empty if there are too few days."""
        earlier = [year for year in known if year <= through]
        for years in ([year for year in earlier if year not in self.settings.pandemic_years], earlier):
            window = years[-self.settings.forecast_years :]
            if sum(known[year] for year in window) >= _LEAST_DAYS:
                return tuple(window)
        return ()

    def _from(
        self, window: Years, periods: Periods, population: Population | None, last_year: int | None
    ) -> tuple[Forecast, list[str]]:
        if not window:
            limit = "" if last_year is None else f", in {last_year} (baseline.last_year) or before"
            raise CannotFit(f"it needs about a year of earlier deaths{limit}. Import a longer history")
        model, caveats, doubt = self._model(window), [], 0.0
        pandemic = self.settings.pandemic_years
        if set(window) & set(pandemic):
            calm = model.shape.ordinary.all() and model.shape.wave <= _CALM_WAVE**2
            if not calm and periods.years[0] <= max(pandemic):
                raise CannotFit("the only earlier deaths are those of the pandemic. Import a history from before it")
            caveats.append("For {} it learns from pandemic years, having no others, so it may be too high")
            doubt = _PANDEMIC_DOUBT
        if population is not None and (population.years[0] > window[-1] or not population.covers(model.record.strata)):
            population = None
        if population is None:
            caveats.append("For {} it works on counts, for want of a population")
        # A lasting change is learnt after the pandemic. Until then it is excess, and no error of the baseline.
        breaks = [max(pandemic) + 1] if pandemic and window[0] <= max(pandemic) < window[-1] else []
        return model.forecast(periods, population, breaks, doubt), caveats

    def _model(self, window: Years) -> TrendModel:
        if window not in self._models:
            record = joined(*(record[np.isin(record.periods.years, window)] for record in (self.own, self.imported)))
            if record.totals.sum() < _LEAST_DEATHS:
                raise CannotFit(f"the earlier years have fewer than {_LEAST_DEATHS} deaths")
            self._models[window] = TrendModel.of(record)
        return self._models[window]
