"""Reads the dated first guesses that the package carries for a family of datasets."""

from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

import polars as pl


@cache
def table(name: str, family: str) -> pl.DataFrame:
    """All rows of `curves`, `season` or `slowness`. Each file's first lines say where it comes from."""
    text = files("mortality_assets.methods.completion").joinpath(f"{name}_{family}.csv").read_bytes()
    return pl.read_csv(text, comment_prefix="#", try_parse_dates=True, infer_schema_length=None)


def rows_before(name: str, family: str | None, day: date) -> list[dict[str, Any]]:
    """The rows that a release of `day` may use. Data of no family has none."""
    return table(name, family).filter(pl.col("dated") < day).to_dicts() if family else []
