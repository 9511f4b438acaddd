"""A place's deaths by age group: the newest periods, and a heat map of the years since the pandemic began."""

import polars as pl

from mortality_assets.report.monitor import spans
from mortality_assets.report.monitor.model import BASELINES, COUNTERFACTUAL, Ages, Reading
from mortality_assets.report.monitor.panel import Panel
from mortality_assets.report.monitor.spans import Row
from mortality_assets.vocabulary.ages import age_bounds

_NO_INTERVAL = "Figures by age have no interval, so none is called unusual. Small groups vary a good deal by chance."
_FEWEST_EXPECTED = 30
"""A cell of the heat map with fewer expected deaths would show little but chance."""
_SHORTEST_QUARTER = 28


def by_age(panel: Panel, place: Row) -> Ages | None:
    """None for a place whose deaths, or whose baselines, have no ages."""
    if not place["has_ages"]:
        return None
    now = {}
    for baseline in BASELINES:
        if (rows := panel.by_age(place["place"], baseline.key, "period")) is not None:
            groups = rows.partition_by("age_group", as_dict=True)
            now[baseline.key] = {str(group): _reading(part, place["unit"]) for (group,), part in groups.items()}
    if not now:
        return None
    labels = {group for readings in now.values() for group in readings}
    return Ages(sorted(labels, key=lambda label: age_bounds(label)[0]), now, _heat(panel, place))


def quarters(panel: Panel, place: str) -> pl.DataFrame | None:
    """Each age group's quarters against the pre-pandemic trend."""
    rows = panel.by_age(place, COUNTERFACTUAL.key, "quarter")
    if rows is None:
        return None
    long_enough = (pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1 >= _SHORTEST_QUARTER
    share = pl.when(pl.col("expected") >= _FEWEST_EXPECTED).then(pl.col("actual") / pl.col("expected") - 1)
    return rows.filter(long_enough).with_columns(share=share)


def _heat(panel: Panel, place: Row) -> dict[str, list[object]] | None:
    rows = quarters(panel, place["place"])
    if rows is None or not rows["share"].count():
        return None
    quarter = pl.format("{} Q{}", pl.col("last_day").dt.year(), pl.col("last_day").dt.quarter())
    return spans.columns(rows.with_columns(quarter=quarter), "age_group", "quarter", "share", digits=4)


def _reading(rows: pl.DataFrame, unit: str) -> Reading:
    periods = rows.to_dicts()
    newest = periods[-4:] if unit == "week" else periods[-1:]
    sentences = [spans.comparison(_total(part)) for part in (newest, periods)]
    return Reading(
        f"Ages {periods[0]['age_group']}",
        list(dict.fromkeys(sentences)),
        notes=[_NO_INTERVAL],
        chart=spans.columns(rows, "last_day", "actual", "expected"),
    )


def _total(periods: list[Row]) -> Row:
    first, last = periods[0]["first_day"], periods[-1]["last_day"]
    covered = sum((row["last_day"] - row["first_day"]).days + 1 for row in periods)
    sums = {name: sum(row[name] for row in periods) for name in ("actual", "expected")}
    return {"first_day": first, "last_day": last, "coverage": covered / ((last - first).days + 1), **sums}
