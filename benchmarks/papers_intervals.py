"""How often the intervals of excess by cause and of `sarima` hold, in the real data's calm years."""

import tempfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.figure import DATA, Figure
from mortality_assets.assets.causes import cause_deaths, national_cause_deaths
from mortality_assets.assets.reference import monthly_history, population
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.home import Home
from mortality_assets.methods.baselines import sarima, sarima_history
from mortality_assets.methods.causes.design import degree, design, first_year
from mortality_assets.methods.causes.estimates import Fitted
from mortality_assets.methods.causes.excess import Z_95
from mortality_assets.methods.causes.exposure import monthly_exposure
from mortality_assets.methods.causes.fits import BY_SEX_AND_AGE
from mortality_assets.methods.causes.series import model_cells
from mortality_assets.methods.causes.trend_error import Calibration
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.causes import MODELS, CauseSettings
from mortality_assets.settings.sarima import SarimaSettings
from mortality_assets.sources.decoding import Document, decode
from mortality_assets.sources.stmf import STMF
from mortality_assets.store.query import query

_LAST_CALM_YEAR = 2019
_STMF_AGES = (0, 15, 65, 75, 85)
Miss = tuple[str, float, float, float]
"""What was forecast, the error, and its standard error by the paper and calibrated."""


def run() -> list[Figure]:
    """A figure for each kind of total."""
    if not DATA.is_dir():
        return []
    tables = (cause_deaths, national_cause_deaths, monthly_history, population)
    with tempfile.TemporaryDirectory() as folder:
        home = Home(Path(folder))
        import_paths(home, [DATA / "us" / name for name in ("causes", "history", "population")])
        build(home, only=tables)
        by_age, national, monthly, people = (query(home, f"FROM latest.{table.name}") for table in tables)
    misses = [miss for year in range(2006, _LAST_CALM_YEAR + 1) for miss in _placebo(by_age, people, "all", year)]
    for cause in national.filter(pl.col("month").dt.year() == 2014)["cause"].unique():
        misses += _placebo(national, people, cause, _LAST_CALM_YEAR)
    misses += _sarima(monthly)
    rows = pl.DataFrame(misses, schema=["work", "error", "papers", "calibrated"], orient="row")
    shares = rows.group_by("work", maintain_order=True).agg(
        pl.len(),
        *((pl.col("error").abs() < Z_95 * pl.col(name)).mean().alias(name) for name in ("papers", "calibrated")),
    )
    return [
        Figure(
            f"95% intervals: {work}",
            f"{ours:.0%} of {n:,} hold (the paper's: {papers:.0%})",
            "90% or more",
            ours >= 0.9,
        )
        for work, n, papers, ours in shares.iter_rows()
    ]


def _placebo(deaths: pl.DataFrame, people: pl.DataFrame, cause: str, year: int) -> Iterator[Miss]:
    """Every trend model, with the pandemic said to start in March of a calm year."""
    by = BY_SEX_AND_AGE if "sex" in deaths.columns else ()
    settings = CauseSettings(pandemic_start=date(year, 3, 1), later_waves=(), min_history_years=5)
    calm = deaths.filter(pl.col("month").dt.year() <= _LAST_CALM_YEAR)
    cells = model_cells(calm, monthly_exposure(people, by, settings), cause, by, settings)
    for model in MODELS:
        if (start := first_year(model, cells["year"][0], settings)) < cells["year"][0]:
            continue
        rows = cells.filter(pl.col("year") >= start)
        for part in rows.partition_by("sex") if by else [rows]:
            fitted = Fitted.to(part, design(part, cause, model, settings))
            calibration = Calibration(part, fitted.expected, degree(model), year)
            totals = [
                *fitted.totals(by_wave=False, calibration=calibration),
                *list(fitted.yearly_totals(calibration))[1:],
            ]
            for total in (total for total in totals if total.quantity != "log_rate_ratio"):
                if total.month:
                    work, span = "all causes by sex, each later year", part.filter(year=total.month.year)
                elif total.ages:
                    work, span = (
                        "all causes by sex and age, first year",
                        part.filter(pl.col("wave") > 0, age_band=total.ages),
                    )
                else:
                    work = "all causes by sex, first year" if by else "each cause by month alone, 2019"
                    span = part.filter(pl.col("wave") > 0)
                error = float(span["deaths"].sum()) - total.estimate
                yield work, error, total.standard_error or np.nan, total.calibrated_error or np.nan


def _sarima(monthly: pl.DataFrame) -> Iterator[Miss]:
    """STMF's weeks through 2019, forecast from the months through each earlier year, and from its own weeks."""
    (document,) = decode(DATA / "forms" / "stmf" / "USAstmfout.csv")
    assert isinstance(document, Document)
    weeks, settings = STMF.parse(document).frame, SarimaSettings(age_starts=_STMF_AGES)
    calm = weeks.filter(pl.col("week_end").dt.year() <= _LAST_CALM_YEAR)
    for name, deaths, first in ((sarima_history.WONDER_MONTHLY, monthly, 2014), (sarima_history.STMF, weeks, 2017)):
        for year in range(first, _LAST_CALM_YEAR):
            history, _ = sarima_history.choose({name: deaths}, BaselineSettings(last_year=year), settings)
            forecast = sarima.weekly_forecast(history, sarima.fit_groups(history, settings), _LAST_CALM_YEAR)
            cells = forecast.join(calm, on=["week_end", "sex", "age_group"]).with_columns(
                error=pl.col("deaths") - pl.col("expected")
            )
            nation = cells.group_by("week_end").agg(
                pl.sum("error"), pl.sum("variance").sqrt(), pl.sum("national_error")
            )
            groups = cells.select("error", pl.col("variance").sqrt(), "calibrated_error")
            yield from ((f"sarima from {name}, the nation's weeks", *row) for row in nation.drop("week_end").rows())
            yield from (("sarima, a group's weeks", *row) for row in groups.rows())
