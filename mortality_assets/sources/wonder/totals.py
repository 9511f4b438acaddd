"""Checks a WONDER export, or a reply of the API, against its own Total rows."""

from math import prod

import polars as pl

from mortality_assets.sources.cause_counts import SUPPRESSED
from mortality_assets.sources.decoding import LINE, Document
from mortality_assets.sources.wonder.export import Export, read_export

_IMPLIED_BY = {"year": "month", "mmwr_year": "mmwr_week"}


def check_totals(document: Document) -> None:
    """Refuses a total that the rows under it cannot make up, even with nine deaths in each hidden cell."""
    export = read_export(document)
    # Entries of the 113-cause list hold each other, so their sum means nothing.
    if export.totals is None or export.totals.rows.is_empty() or any("113" in name for name in export.groups):
        return
    rows = _keyed(export, export.document).with_columns(
        deaths=export.deaths(), suppressed=export.document.text("deaths") == "suppressed"
    )
    rows = rows.unique()
    totals = _keyed(export, export.totals).with_columns(
        export.totals.rows[LINE], total=export.totals.counts("deaths", blank=True, missing=Export.HIDDEN)
    )
    names = list(export.groups)
    levels = totals.with_columns(
        level=pl.concat_list(pl.col(names).is_not_null().cast(pl.Int8)).cast(pl.List(pl.String)).list.join("")
    )
    # The finest totals come first, since they place a fault most closely.
    for (level,), same in sorted(levels.group_by("level"), key=lambda pair: -str(pair[0][0]).count("1")):
        key = [name for name, given in zip(names, str(level), strict=True) if given == "1"]
        _check_level(export, export.totals, rows, same.drop_nulls("total"), key)


def _keyed(export: Export, document: Document) -> pl.DataFrame:
    return pl.DataFrame({name: document.text(column) for name, column in export.groups.items()})


def _check_level(export: Export, document: Document, rows: pl.DataFrame, totals: pl.DataFrame, key: list[str]) -> None:
    by = [pl.lit(0).alias("everything"), *key]
    sums = rows.group_by(by).agg(
        pl.sum("deaths"),
        pl.sum("suppressed"),
        present=pl.len(),
        withheld=(pl.col("deaths").is_null() & ~pl.col("suppressed")).any(),
    )
    # Exports that were pasted together each bring their own grand total.
    stated = totals.unique([*key, "total"], keep="first").group_by(by).agg(pl.sum("total"), pl.min(LINE))
    hidden = pl.col("suppressed").cast(pl.Int64)
    if export.options.get("show_suppressed", "").lower() != "true":
        hidden += _cells_under(export, rows, key) - pl.col("present").cast(pl.Int64)
    gap = pl.col("total") - pl.col("deaths")
    wrong = (
        stated.join(sums, on=["everything", *key], how="left")
        .with_columns(pl.col("deaths", "suppressed", "present").fill_null(0), pl.col("withheld").fill_null(False))
        .filter((gap < 0) | ((gap > SUPPRESSED[1] * hidden.clip(0)) & ~pl.col("withheld")))
        .sort(LINE)
    )
    if wrong.height:
        row = wrong.row(0, named=True)
        which = f" for {', '.join(row[name].upper() for name in key)}" if key else ""
        raise document.error(
            f"the rows{which} sum to {row['deaths']:,}, but their Total row says {row['total']:,}. A count was "
            "changed, or rows were lost. Export it again, or if you removed rows on purpose, remove the Total rows too",
            line=row[LINE],
            column="deaths",
        )


def _cells_under(export: Export, rows: pl.DataFrame, key: list[str]) -> int:
    """The most rows that a total can stand for. Rows of unstated age are often all too small to show."""
    free = [name for name in export.groups if name not in key and _IMPLIED_BY.get(name) not in export.groups]
    if implied := [name for name in key if name in _IMPLIED_BY]:
        rows = max(rows.partition_by(implied), key=len)
    return prod(rows[name].n_unique() + (name == "age" and "ns" not in rows[name]) for name in free)
