"""JSON-stat 2.0, as Eurostat's API gives it: a cube of values, numbered in the order of its dimensions."""

import math
from typing import Any

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import layout, limits
from mortality_assets.sources.decoding.document import LINE, Document


def read_jsonstat(name: str, dataset: dict[str, Any]) -> Document:
    """One row for each `value`, with each dimension's code and `_label`, and the dataset's `updated` and `dataset`."""
    try:
        columns = _columns(name, dataset)
    except (KeyError, TypeError, ValueError, AttributeError, pl.exceptions.PolarsError) as error:
        raise InputError(name, f"its JSON-stat is damaged or incomplete ({error!r:.200})") from error
    rows, headers = layout.tidy(columns.columns, columns.with_columns(pl.int_range(1, pl.len() + 1).alias(LINE)))
    return Document(name, rows, headers, decimal_point=True, unit="value")


def _columns(name: str, dataset: dict[str, Any]) -> pl.DataFrame:
    sizes = [int(size) for size in dataset["size"]]
    values = dataset["value"]
    if isinstance(values, list):
        if len(values) != math.prod(sizes):
            raise ValueError("the number of values is not that of the cube")
        values = dict(enumerate(values))
    values = {int(position): str(value) for position, value in values.items() if value is not None}
    limits.enforce_shape(name, len(values), 2 * len(sizes))
    positions = pl.Series(list(values), dtype=pl.Int64)
    if not positions.is_between(0, math.prod(sizes) - 1).all():
        raise ValueError("a value lies outside the cube")
    columns = {}
    for n, (dimension, size) in enumerate(zip(dataset["id"], sizes, strict=True)):
        codes, labels = _categories(dataset["dimension"][dimension]["category"])
        if len(codes) != size:
            raise ValueError(f"{dimension} has {len(codes)} categories, not {size}")
        index = positions // math.prod(sizes[n + 1 :]) % size
        columns[dimension] = pl.Series(codes, dtype=pl.String).gather(index)
        columns[f"{dimension}_label"] = pl.Series([labels.get(code) for code in codes], dtype=pl.String).gather(index)
    columns["value"] = pl.Series(list(values.values()), dtype=pl.String)
    about = {"updated": dataset.get("updated"), "dataset": dataset.get("extension", {}).get("id")}
    return pl.DataFrame(columns).with_columns(pl.lit(str(text)).alias(key) for key, text in about.items() if text)


def _categories(category: dict[str, Any]) -> tuple[list[str], dict[str, str]]:
    """A dimension's codes in order, and their labels. A dimension of one category may leave its index out."""
    labels = category.get("label", {})
    index = category.get("index", list(labels))
    return (index if isinstance(index, list) else sorted(index, key=lambda code: int(index[code]))), labels
