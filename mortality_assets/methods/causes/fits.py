"""Fits every trend model to every cause, and selects one for each."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.methods.causes.design import design, first_year
from mortality_assets.methods.causes.estimates import SCHEMA, Estimate, Fitted, held_out_rmse
from mortality_assets.methods.causes.exposure import exposure_notes, monthly_exposure
from mortality_assets.methods.causes.negative_binomial import NotConverged
from mortality_assets.methods.causes.notes import coverage_notes
from mortality_assets.methods.causes.series import model_cells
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
        "Intervals take the trend model to be right and months to be independent, so on real data they are too narrow. "
        "Report the range over the trend models beside them"
    )
    notes += coverage_notes(deaths, cells, settings) + exposure_notes(exposure, cells["month"], settings)
    numbers = pl.col("estimate", "standard_error")
    return pl.concat(frames).with_columns(
        pl.when(numbers.is_finite() & pl.col("estimate").is_finite()).then(numbers)
    ), notes


def _fit_cause(
    cells: pl.DataFrame, cause: str, by_age: bool, settings: CauseSettings
) -> tuple[pl.DataFrame, list[str]]:
    history_from, notes = cells["year"][0], []

    def fit(model: Model, equation: int) -> pl.DataFrame:
        rows = cells.filter(pl.col("year") >= first_year(model, history_from, settings))
        frames = [
            pl.DataFrame(_estimates(part, cause, model, equation, settings), schema=SCHEMA, orient="row").with_columns(
                sex=pl.lit(part["sex"][0] if by_age else None, pl.String)
            )
            for part in (rows.partition_by("sex") if by_age else [rows])
        ]
        return pl.concat(frames).with_columns(cause=pl.lit(cause), model=pl.lit(model), equation=equation)

    fits = {}
    for model in MODELS:
        if first_year(model, history_from, settings) >= history_from:
            try:
                fits[model] = fit(model, 1 if by_age else 4)
            except NotConverged as error:
                notes.append(f"{cause} has no {model} model: {error}")
    selected = _select(fits, cause, settings.chosen_models.get(cause) if by_age else settings.national_model, settings)
    frames = list(fits.values())
    if by_age:
        try:
            frames.append(fit(selected, 3))
        except NotConverged as error:
            notes.append(f"{cause} has no model by wave: {error}")
    return pl.concat(frames).with_columns(selected=pl.col("model") == selected), notes


def _estimates(cells: pl.DataFrame, cause: str, model: Model, equation: int, settings: CauseSettings) -> list[Estimate]:
    by_wave = equation == 3
    fitted = Fitted.to(cells, design(cells, cause, model, settings, waves=by_wave))
    estimates = [*fitted.coefficients(), *fitted.totals(by_wave=by_wave)]
    if by_wave:
        return estimates
    return [
        *estimates,
        *fitted.expected_cells(),
        Estimate("first_year", cells["year"][0]),
        Estimate("rmse", fitted.rmse()),
        Estimate("last_year_rmse", fitted.rmse(settings.pandemic_start.year - 1)),
        Estimate("held_out_rmse", held_out_rmse(cells, cause, model, settings)),
    ]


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
