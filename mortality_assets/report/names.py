"""The database's codes, in a reader's words."""

import re
from collections.abc import Callable

import polars as pl

_WORDS = {
    "all": "All causes",
    "alzheimers": "Alzheimer's disease",
    "cerebrovascular": "Stroke",
    "covid_underlying": "COVID-19",
    "external": "External causes",
    "ill_defined": "Ill-defined causes",
    "influenza_pneumonia": "Influenza, pneumonia",
    "natural": "Natural causes",
    "non_covid": "All but COVID-19",
    "non_covid_residual": "Remaining causes",
    "residual": "Remaining and COVID-19",
    "linear_10y": "Linear, 10 years",
    "linear_5y": "Linear, 5 years",
    "national_weighted": "National, age-weighted",
    "overdose": "Drug overdose",
    "traffic": "Traffic accidents",
    "published": "Published factors",
    "quasi_poisson": "Quasi-Poisson",
    "sarima": "Seasonal ARIMA",
}


def name(code: str) -> str:
    """A baseline, method, model or cause: `trend_5y` is `5-year trend`."""
    if window := re.fullmatch(r"(trend|average)_(\d+)y", code):
        return f"{window[2]}-year {window[1]}"
    return _WORDS.get(code, code.replace("_", " ").capitalize())


def in_words(frame: pl.DataFrame, *columns: str, by: Callable[[str], str] = name) -> pl.DataFrame:
    """The frame, with the codes of some columns in words."""
    return frame.with_columns(
        pl.Series(column, [code and by(code) for code in frame[column]], dtype=pl.String) for column in columns
    )


def sentence(words: str) -> str:
    """A message, with a full stop."""
    return words if words.endswith(".") else f"{words}."


def do_not_quote(failure: object) -> str:
    """The warning that stands beside figures that rest on a failed check."""
    return sentence(f"Do not quote these figures. {failure}")
