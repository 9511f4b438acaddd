"""Expected deaths by the baselines that need only a panel's own periods, and how well they would have done."""

import polars as pl

from mortality_assets.assets.pipeline import inputs
from mortality_assets.assets.pipeline.lines import SETTLED_LAG, months
from mortality_assets.assets.pipeline.stage import CELL, PERIOD_END, PLACE, for_each_panel, if_any, stage
from mortality_assets.graph import Noted, Table, flag, integer, number, text
from mortality_assets.graph.columns import BASELINE, YEAR
from mortality_assets.methods import releases
from mortality_assets.methods.baselines.backtest import backtest
from mortality_assets.methods.baselines.forecasts import forecast, summary
from mortality_assets.panels.base import Panel
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.frames import HISTORY, POPULATION
from mortality_assets.vocabulary.periods import as_months

_OF_TOTAL = "A standard error of the place's total, in deaths, which each cell repeats:"


@for_each_panel
def forecasts(panel: Panel) -> Table:
    @stage(
        panel,
        inputs={
            "periods": inputs.periods[panel.name],
            "counts": inputs.counts[panel.name],
            "places": inputs.places[panel.name],
            "imported": if_any(inputs.imported_history, panel, HISTORY),
            "people": if_any(inputs.population, panel, POPULATION),
        },
        key=[BASELINE, *CELL, PERIOD_END],
        values=[
            number("expected", "Expected deaths from all causes. Null where note gives a reason."),
            integer("last_year", "The newest year that the forecast learns from."),
            number("level_error", f"{_OF_TOTAL} the part that periods with the same last_year share."),
            integer("season", "The week or month of the year, for karlinsky_kobak only."),
            number("season_error", f"{_OF_TOTAL} the part that periods of the same season share."),
            number("wave_error", f"{_OF_TOTAL} the part that lasts some weeks, as influenza does."),
            number("noise_error", f"{_OF_TOTAL} the part that is the period's own."),
            number("threshold", "The count above which farrington sounds an alarm."),
            text("note", "A caveat, or why there is no baseline."),
        ],
    )
    def forecasts(
        periods: pl.DataFrame,
        counts: pl.DataFrame,
        places: pl.DataFrame,
        imported: pl.DataFrame,
        people: pl.DataFrame,
        settings: BaselineSettings,
    ) -> Noted:
        """Expected deaths by recent, counterfactual, karlinsky_kobak and farrington. `excess` sums their errors."""
        cells = forecast(periods, releases.settled(counts, places, SETTLED_LAG), imported, people, settings)
        return Noted(
            cells, summary(cells.join(places.select("place", period_end="last_day"), on=["place", "period_end"]))
        )

    return forecasts


@for_each_panel
def forecast_backtest(panel: Panel) -> Table:
    @stage(
        panel,
        inputs={"monthly": months[panel.name], "people": if_any(inputs.population, panel, POPULATION)},
        key=[BASELINE, PLACE, integer("fitted_through", "The last year that the forecast could learn from."), YEAR],
        values=[
            integer("days", "The year's days that are scored."),
            number("actual", "Deaths on those days."),
            number("expected", "The forecast of them."),
            number("error", "expected / actual - 1."),
            number("standard_error", "The forecast's standard error, in deaths, ordinary variation included."),
            flag("within_95", "Whether the 95% interval held the year's deaths."),
            number("quarters_within_95", "The share of the year's quarters that their intervals held."),
            number("periods_within_95", "The same for its months."),
        ],
    )
    def forecast_backtest(monthly: pl.DataFrame, people: pl.DataFrame, settings: BaselineSettings) -> pl.DataFrame:
        """The forecasts, fitted to earlier months and scored on the years up to baseline.last_year."""
        origins = {settings.last_year - years for years in settings.backtest_years}
        return backtest(as_months(monthly), people, settings, origins)

    return forecast_backtest
