"""A place's years since the pandemic began, against the trend from before it."""

import polars as pl

from mortality_assets.report.blocks import Table
from mortality_assets.report.fields import as_count, as_day, as_difference, text
from mortality_assets.report.monitor import spans
from mortality_assets.report.monitor.model import COUNTERFACTUAL, Reading
from mortality_assets.report.monitor.panel import Panel
from mortality_assets.report.monitor.spans import Row

_CHART = ("last_day", "share", "share_low", "share_high", "verdict")
_SHORTEST_MONTH = 14
"""Days. The first few days of a month are too uncertain to draw beside whole months."""


def reading(panel: Panel, place: Row) -> Reading:
    """The total with its full interval, a table by year, and a chart by month."""
    if place["last_day"] < panel.since:
        return Reading(f"These deaths end before {panel.since.year}")
    totals, years, months = (
        panel.excess(place["place"], COUNTERFACTUAL.key, every) for every in ("whole", "year", "month")
    )
    total = None if totals is None else totals.row(0, named=True)
    if totals is None or years is None or total is None or total["excess"] is None:
        return Reading("There is no pre-pandemic trend to compare with", spans.notes([total] if total else []))

    years = years.filter(pl.col("last_day") >= panel.since)
    labels = [*map(_label, years.to_dicts()), "All"]
    rows = spans.with_shares(pl.concat([years, totals])).with_columns(year=pl.Series(labels))
    fields = [text("year", "Year"), *spans.FIGURES, *([spans.COVERAGE] if min(rows["coverage"]) < 0.995 else [])]
    chart = None
    if months is not None:
        long_enough = (pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1 >= _SHORTEST_MONTH
        chart = spans.columns(spans.with_shares(months.filter(long_enough)), *_CHART, digits=4)
    span = spans.span(total)
    course = " ".join(_course(years.drop_nulls("excess").to_dicts()))
    return Reading(
        _headline(total),
        [words for words in (" ".join([spans.comparison(total), *_uncertainty(total)]), course) if words],
        notes=spans.notes([total]),
        chart=chart,
        spans={"total": span} if span else {},
        table=Table("Years", "Excess deaths by year", rows, fields, COUNTERFACTUAL.meaning),
    )


def _label(row: Row) -> str:
    """A year, or the days of a part of one."""
    if (row["last_day"] - row["first_day"]).days >= 357:
        return str(row["last_day"].year)
    if row["first_day"].timetuple().tm_yday == 1:
        return f"{row['last_day'].year}, to {as_day(row['last_day']).rpartition(' ')[0]}"
    return spans.days(row)


def _headline(total: Row) -> str:
    if total["verdict"] == "above":
        return f"About {_rounded(total['excess'])} more deaths than the pre-pandemic trend"
    if total["verdict"] == "below":
        return f"About {_rounded(-total['excess'])} fewer deaths than the pre-pandemic trend"
    if total["verdict"] == "ordinary":
        return "Deaths cannot be told apart from the pre-pandemic trend"
    return "There is no interval to judge these years by"


def _rounded(deaths: float) -> str:
    return as_count(float(f"{deaths:.3g}"))


def _uncertainty(total: Row) -> list[str]:
    if total["verdict"] is None:
        return []
    words = f"The excess is {as_difference(total['excess'])} ({spans.interval(total)})."
    if (total["baseline_share"] or 0) > 0.5:
        words += " Most of that doubt is about where the trend would have gone, and it grows each year."
    return [words]


def _course(years: list[Row]) -> list[str]:
    """The worst year, and the newest."""
    if len(years) < 2 or not years[-1]["expected"]:
        return []
    worst, newest = max(years, key=lambda row: row["excess"]), years[-1]
    words = []
    if worst["verdict"] == "above":
        words.append(f"The excess was largest in {worst['last_day'].year}, at {as_difference(worst['excess'])}.")

    return [
        *words,
        f"In {newest['last_day'].year}, deaths are {spans.gap(newest)} the trend, {spans.judgement(newest)}.",
    ]
