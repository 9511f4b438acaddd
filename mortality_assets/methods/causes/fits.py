"""Fits every trend model to every cause, and selects one for each."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.methods.causes.design import degree, design, first_year
from mortality_assets.methods.causes.estimates import SCHEMA, Estimate, Fitted, held_out_rmse
from mortality_assets.methods.causes.exposure import exposure_notes, monthly_exposure
from mortality_assets.methods.causes.negative_binomial import NotConverged
from mortality_assets.methods.causes.notes import coverage_notes
from mortality_assets.methods.causes.series import model_cells
from mortality_assets.methods.causes.trend_error import Calibration
from mortality_assets.settings.causes import MODELS, CauseSettings, Model
from mortality_assets.vocabulary.causes import ALL, COVID, GROUPS

BY_SEX_AND_AGE = ("sex", "age_group")


def fit_by_sex_and_age(
    deaths: pl.DataFrame, population: pl.DataFrame, settings: CauseSettings
) -> tuple[pl.DataFrame, list[str]]:
    """The estimates of Equations 1 and 3, and notes on what is left out."""
    estimates, notes = _fit_causes(deaths, population, dict.fromkeys(settings.modelled), BY_SEX_AND_AGE, settings)
    if not {ALL, *GROUPS} <= set(estimates["cause"]):
        notes.append("There is no residual: it needs all causes and each of the eight groups")
    return estimates, notes


def fit_national(
    deaths: pl.DataFrame, population: pl.DataFrame, settings: CauseSettings
) -> tuple[pl.DataFrame, list[str]]:
    """The estimates of Equation 4 for every cause in `deaths`, and notes on what is left out."""
    return _fit_causes(deaths, population, sorted(set(deaths["cause"]) - {COVID}), (), settings)


def _fit_causes(
    deaths: pl.DataFrame, population: pl.DataFrame, causes: Iterable[str], by: Sequence[str], settings: CauseSettings
) -> tuple[pl.DataFrame, list[str]]:
    if not (deaths["month"] >= settings.pandemic_start).any():
        datasets = "65mz-jvh5" if by else "9dzk-mvmi"
        raise MissingInput(
            f"No deaths by cause{' and age' * bool(by)} from {settings.pandemic_start:%Y-%m} on were known. "
            f"They come from {datasets} (`mortality pull`), or from WONDER exports by cause"
        )
    exposure = monthly_exposure(population, by, settings)
    frames, notes, used = [], [], []
    for cause in causes:
        try:
            cells = model_cells(deaths, exposure, cause, by, settings)
            estimates, problems = _fit_cause(cells, cause, bool(by), settings)
        except MissingInput as reason:
            notes.append(str(reason))
            continue
        frames.append(estimates)
        notes += problems
        used.append(cells.select("cause", "month", "status"))
    if not frames:
        raise MissingInput("\n    ".join(["No cause can be modelled.", *notes]))
    cells = pl.concat(used)
    notes.append(
        "The paper's intervals (lower_95, upper_95) take the trend model to be right and months to be independent, so "
        "on real data they are too narrow. Report calibrated_lower_95 and calibrated_upper_95"
    )
    notes += coverage_notes(deaths, cells, settings) + exposure_notes(exposure, cells["month"], settings)
    numbers = pl.col("estimate", "standard_error", "calibrated_error")
    return pl.concat(frames).with_columns(
        pl.when(numbers.is_finite() & pl.col("estimate").is_finite()).then(numbers)
    ), notes


def _fit_cause(
    cells: pl.DataFrame, cause: str, by_age: bool, settings: CauseSettings
) -> tuple[pl.DataFrame, list[str]]:
    history_from, notes = cells["year"][0], []
    first_equation = 1 if by_age else 4

    def fit(model: Model, *, waves: bool = False) -> list[Fitted]:
        rows = cells.filter(pl.col("year") >= first_year(model, history_from, settings))
        parts = rows.partition_by("sex") if by_age else [rows]
        return [Fitted.to(part, design(part, cause, model, settings, waves=waves)) for part in parts]

    def labelled(rows: pl.DataFrame, fitted: Fitted, model: Model, equation: int) -> pl.DataFrame:
        sex = pl.lit(fitted.cells["sex"][0] if by_age else None, pl.String)
        return rows.with_columns(sex=sex, cause=pl.lit(cause), model=pl.lit(model), equation=equation)

    def read(fits: list[Fitted], model: Model, equation: int) -> pl.DataFrame:
        return pl.concat(
            labelled(_estimates(fitted, cause, model, equation, settings), fitted, model, equation) for fitted in fits
        )

    fits, estimates = {}, {}
    for model in MODELS:
        if first_year(model, history_from, settings) >= history_from:
            try:
                fits[model] = fit(model)
                estimates[model] = read(fits[model], model, first_equation)
            except NotConverged as error:
                notes.append(f"{cause} has no {model} model: {error}")
    chosen = settings.chosen_models.get(cause) if by_age else settings.national_model
    selected = _select(estimates, cause, chosen, settings)
    frames = list(estimates.values())
    frames += [labelled(fitted.expected_before(), fitted, selected, first_equation) for fitted in fits[selected]]
    if by_age:
        try:
            frames.append(read(fit(selected, waves=True), selected, 3))
        except NotConverged as error:
            notes.append(f"{cause} has no model by wave: {error}")
    return pl.concat(frames, how="diagonal").with_columns(selected=pl.col("model") == selected), notes


def _estimates(fitted: Fitted, cause: str, model: Model, equation: int, settings: CauseSettings) -> pl.DataFrame:
    by_wave = equation == 3
    calibration = Calibration(fitted.cells, fitted.expected, degree(model), settings.pandemic_start.year)
    estimates = [*fitted.coefficients(), *fitted.totals(by_wave=by_wave, calibration=calibration)]
    if not by_wave:
        estimates += [
            *fitted.expected_cells(calibration),
            *fitted.yearly_totals(calibration),
            Estimate("first_year", fitted.cells["year"][0]),
            Estimate("rmse", fitted.rmse()),
            Estimate("last_year_rmse", fitted.rmse(settings.pandemic_start.year - 1)),
            Estimate("held_out_rmse", held_out_rmse(fitted.cells, cause, model, settings)),
        ]
    return pl.DataFrame(estimates, schema=SCHEMA, orient="row")


def _select(fits: dict[Model, pl.DataFrame], cause: str, chosen: Model | None, settings: CauseSettings) -> Model:
    """The analyst's choice, or else the candidate with the least held-out error over both sexes."""
    wanted = [chosen] if chosen else settings.candidates
    scores = {
        model: (fits[model].filter(quantity="held_out_rmse")["estimate"].to_numpy() ** 2).sum()
        for model in wanted
        if model in fits
    }
    if not scores:
        raise MissingInput(
            f"{cause} has no {' or '.join(wanted)} model: its history is too short, or the fit failed. "
            "Import earlier years, or change [causes] in settings.toml"
        )
    return min(scores, key=lambda model: np.nan_to_num(scores[model], nan=np.inf))
