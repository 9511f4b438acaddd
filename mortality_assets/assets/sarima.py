"""The seasonal ARIMA baseline. Its fits read nothing that changes from release to release."""

from datetime import date

import polars as pl

from mortality_assets.assets.baselines import EXPECTED
from mortality_assets.assets.reference import monthly_history
from mortality_assets.assets.weekly import covered_years
from mortality_assets.graph import Noted, check, day, files, flag, integer, number, optional, table, text
from mortality_assets.graph.columns import AGE_GROUP, SEX, WEEK_END
from mortality_assets.methods.baselines import sarima
from mortality_assets.methods.baselines.sarima_history import STMF, WONDER_MONTHLY, WONDER_WEEKLY, choose
from mortality_assets.methods.known_history import known_rows
from mortality_assets.methods.snapshots import layer, overruled
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.sarima import SarimaSettings
from mortality_assets.sources import stmf
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.wonder.weekly_history import WONDER_WEEKLY_HISTORY

_HISTORY = text("history", "What the model learns from: wonder_weekly, stmf or wonder_monthly.")


@table(
    group="inputs",
    inputs={
        "exports": files(WONDER_WEEKLY_HISTORY, required=False),
        "series": files(stmf.STMF, required=False),
        "monthly": optional(monthly_history),
    },
    key=[SEX, AGE_GROUP, day("period_end", "The last day of the week or month of death.")],
    values=[
        integer("days", "The days in the period."),
        number("deaths", "Deaths from all causes. STMF has fractions where it split them by age or sex."),
        _HISTORY,
    ],
)
def sarima_history(
    exports: list[Snapshot],
    series: list[Snapshot],
    monthly: pl.DataFrame,
    baseline: BaselineSettings,
    settings: SarimaSettings,
    release: date = date.max,
) -> Noted:
    """The deaths that the sarima baseline learns from: by week where a weekly history is imported, or else by month."""
    imported = {WONDER_MONTHLY: monthly} if monthly.height else {}
    if known := known_rows([item.frame for item in series[-1:]], "week_end", release, baseline.last_year):
        imported[STMF] = known[0]
    known = known_rows([item.frame for item in exports], "week_end", release, baseline.last_year)
    disputed = 0
    if frames := sorted(known, key=lambda frame: frame["week_end"][-1]):
        imported[WONDER_WEEKLY] = layer(frames, "week_end")
        disputed = overruled(frames, imported[WONDER_WEEKLY], ["week_end", "sex", "age_group"], "deaths").height
    chosen, notes = choose(imported, baseline, settings)
    if disputed:
        notes.append(f"Weekly exports disagree on {disputed:,} counts. The export that reaches further was used")
    return Noted(chosen, notes)


@table(
    group="baselines",
    inputs={"history": sarima_history},
    key=[SEX, AGE_GROUP, text("model", "The orders (p,d,q)(P,D,Q). Every model has a drift.")],
    values=[
        flag("selected", "Whether the baseline uses this model: the converged one that is best by sarima.criterion."),
        flag("converged", "Whether the fit succeeded. If not, its estimates are null."),
        text("problem", "Why the fit failed."),
        _HISTORY,
        integer("period", "The seasonal period: 52 weeks or 12 months."),
        integer("first_year", "The first year that the model learns from."),
        integer("last_year", "The last year that it learns from."),
        integer("observations", "The changes from one year to the next that it was fitted to."),
        number("log_likelihood", "The exact Gaussian log-likelihood of those changes, in deaths per day."),
        number("aic", "Akaike's information criterion."),
        number("aicc", "The same, corrected for a small sample."),
        number("bic", "The Bayesian information criterion."),
        number("ljung_box_p", "For the selected model. Below 0.05, its residuals are autocorrelated."),
        number("drift", "The mean change in deaths per day from one year to the next."),
        number("sigma", "The standard deviation of the innovations, in deaths per day."),
        *(
            number(name, f"The coefficient {name}, in the signs of statsmodels. Null if the model has none.")
            for names in sarima.COEFFICIENTS.values()
            for name in names
        ),
    ],
)
def sarima_fits(history: pl.DataFrame, settings: SarimaSettings) -> Noted:
    """Every candidate seasonal ARIMA model of every group. Releases that share a history share these fits."""
    fits = sarima.fit_groups(history, settings)
    failed = (~fits["converged"]).sum()
    return Noted(fits, [f"{failed} of {fits.height} candidate models failed, and are not used"] if failed else [])


@table(
    group="baselines",
    inputs={"history": sarima_history, "fits": sarima_fits, "years": covered_years},
    key=[WEEK_END, SEX, AGE_GROUP],
    values=[
        EXPECTED,
        number("variance", "Of the week's deaths about the forecast. It adds across groups, but not across weeks."),
        *(
            number(f"{side}_{level}", f"The {side} end of the {level}% prediction interval. Never sum these.")
            for level in sarima.LEVELS
            for side in ("lower", "upper")
        ),
        number("calibrated_error", "A standard error that holds in backtests. The paper's intervals are too narrow."),
        number("national_error", "The group's part of the nation's calibrated error. It adds across groups."),
    ],
)
def sarima_expected_deaths(
    history: pl.DataFrame, fits: pl.DataFrame, years: pl.DataFrame, settings: SarimaSettings
) -> pl.DataFrame:
    """The sarima baseline's forecast by week, from the end of its history to sarima.years_ahead past the release.

    The macro `sarima_totals` gives the nation's, with its intervals.
    """
    return sarima.weekly_forecast(history, fits, years["year"][-1] + settings.years_ahead)


@check(sarima_fits, inputs={"fits": sarima_fits}, severity="error")
def every_group_has_a_model(fits: pl.DataFrame) -> list[str]:
    """Some candidate converges for every sex and age group. Otherwise there is no sarima baseline."""
    return sarima.failed_groups(fits)
