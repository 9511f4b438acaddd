"""`recent` and `counterfactual` for one place: which years each forecast learns from, and on which population."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from mortality_assets.methods.baselines.exposure import Population
from mortality_assets.methods.baselines.records import CACHED_FITS, CannotFit, Forecast, Periods, Record, joined
from mortality_assets.methods.baselines.trend_model import Pandemic, TrendModel
from mortality_assets.methods.baselines.yearly_level import BREAK
from mortality_assets.settings.baseline import BaselineSettings

_LEAST_DAYS = 290
"""The days of history that a forecast needs, so that it has seen most of the seasons."""
_LEAST_DAYS_OF_A_YEAR = 56
_LEAST_DEATHS = 10
_PANDEMIC_DOUBT = 0.04
"""The standard deviation of the error that comes of learning from pandemic years alone."""
_CALM_WAVE = 0.03
"""Pandemic years were calm in a place if they had no shock, and no larger waves than this."""
_FELT = 1.03
"""The pandemic has an aftermath where one of its years had this many times the deaths of the year after it."""

Years = tuple[int, ...]
_fit = lru_cache(CACHED_FITS)(TrendModel.of)
_forecast = lru_cache(CACHED_FITS)(TrendModel.forecast)


@dataclass
class Learner:
    """Forecasts one place's years. Years that learn from the same earlier years share a fit."""

    own: Record
    imported: Record
    population: Population | None
    settings: BaselineSettings
    _models: dict[Years, TrendModel] = field(default_factory=dict)

    def forecast(self, periods: Periods, last_year: int | None = None) -> list[Forecast]:
        """Each year from the years before it, none of them after `last_year`."""
        population = self.population
        if population is not None and last_year is not None:
            population = population.unaffected_after(last_year)
        sharing: dict[Years, list[int]] = {}
        for year in np.unique(periods.years).tolist():
            through = year - 1 if last_year is None else min(year - 1, last_year)
            sharing.setdefault(self._window(through), []).append(year)

        forecasts = []
        for window, years in sharing.items():
            wanted = periods[(years[0] <= periods.years) & (periods.years <= years[-1])]
            try:
                forecasts.append(self._from(window, wanted, population, last_year))
            except CannotFit as reason:
                forecasts.append(Forecast.lacking(wanted, reason))
        return forecasts

    @cached_property
    def _years(self) -> dict[int, tuple[float, float]]:
        """The days known of each year, and its deaths."""
        record = joined(self.own, self.imported)
        years, of_year = np.unique(record.periods.years, return_inverse=True)
        days, deaths = np.bincount(of_year, record.periods.days), np.bincount(of_year, record.totals)
        return {int(years[row]): (days[row], deaths[row]) for row in np.flatnonzero(days >= _LEAST_DAYS_OF_A_YEAR)}

    def _window(self, through: int) -> Years:
        """The newest years outside the pandemic, or else those in it. Empty if there are too few days."""
        earlier = [year for year in self._years if year <= through and year not in self.settings.excluded_years]
        for years in ([year for year in earlier if year not in self.settings.pandemic_years], earlier):
            window = years[-self.settings.forecast_years :]
            if sum(self._years[year][0] for year in window) >= _LEAST_DAYS:
                return tuple(window)
        return ()

    def _from(self, window: Years, periods: Periods, population: Population | None, last_year: int | None) -> Forecast:
        if not window:
            limit = "" if last_year is None else f", in {last_year} (baseline.last_year) or before"
            raise CannotFit(f"it needs about a year of earlier deaths{limit}. Import a longer history")
        model, caveats = self._model(window), []
        pandemic = self._pandemic(window, model)
        if pandemic.doubt:
            caveats.append("The baseline learns from pandemic years, having no others, so it may be too high")
        if population is not None and (population.years[0] > window[-1] or not population.covers(model.record.strata)):
            population = None
        if population is None:
            caveats.append("The baseline works on counts, for want of a population")
        return replace(_forecast(model, periods, population, pandemic), note=". ".join(caveats) or None)

    def _pandemic(self, window: Years, model: TrendModel) -> Pandemic:
        years = self.settings.pandemic_years
        if set(window) & set(years):
            if not model.shape.ordinary.all() or model.shape.wave > _CALM_WAVE**2:
                raise CannotFit("the only earlier deaths are those of the pandemic. Import a history from before it")
            return Pandemic(doubt=_PANDEMIC_DOUBT)
        # A lasting change is learnt after the pandemic. Until then it is excess, and no error of the baseline.
        if not years or window[-1] < max(years):
            return Pandemic()
        after = min(year for year in window if year > max(years))
        daily = {year: deaths / days for year, (days, deaths) in self._years.items()}
        was_felt = any(daily.get(year, 0) > _FELT * daily[after] for year in years)
        return Pandemic(((after, BREAK),), max(years) + 1 if was_felt else None)

    def _model(self, window: Years) -> TrendModel:
        if window not in self._models:
            record = joined(*(record[np.isin(record.periods.years, window)] for record in (self.own, self.imported)))
            if record.totals.sum() < _LEAST_DEATHS:
                raise CannotFit(f"the earlier years have fewer than {_LEAST_DEATHS} deaths")
            self._models[window] = _fit(record)
        return self._models[window]
