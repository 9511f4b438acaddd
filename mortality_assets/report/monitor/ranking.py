"""A panel's places in order of their excess, over the same days."""

from datetime import date

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.report.blocks import Table
from mortality_assets.report.fields import difference, integer, text
from mortality_assets.report.monitor import spans
from mortality_assets.report.monitor.model import COUNTERFACTUAL, RECENT, Baseline, Ranking
from mortality_assets.report.monitor.panel import Panel

_RANKING = "FROM excess_ranking(since := $since, against := $against, panel := $panel, release := $release)"
_FIELDS = [integer("rank", "Rank"), text("name", "Place"), *spans.DAYS, *spans.FIGURES]
_FIELDS += [difference("excess_per_100k", "Excess per 100,000"), spans.COVERAGE]


def ranking(panel: Panel, number: int) -> Ranking | None:
    """The years since the pandemic began or, for a panel that cannot rank those, its newest year."""
    if panel.places.height < 2:
        return None
    return _ranked(panel, number, COUNTERFACTUAL, panel.since) or _ranked(panel, number, RECENT, None)


def _ranked(panel: Panel, number: int, baseline: Baseline, since: date | None) -> Ranking | None:
    try:
        rows = panel.release.sql(_RANKING, since=since, against=baseline.key, panel=panel.name)
    except MissingInput:
        return None
    ranked = rows.filter(pl.col("rank").is_not_null())
    if ranked.height < 2:
        return None
    days = spans.days({"first_day": ranked["first_day"].min(), "last_day": ranked["last_day"].max()})
    caption = f"{days}. {baseline.meaning} Places whose intervals overlap may be in either order."
    if unranked := panel.places.height - ranked.height:
        caption += f" Not ranked, for want of a baseline or of 95% of those days: {unranked} of {panel.places.height}."
    warnings = dict.fromkeys(warning for place in ranked["place"] for warning in panel.warnings(place))
    table = Table(
        f"Ranking {number}",
        f"Places by excess deaths ({panel.title})",
        spans.with_shares(ranked),
        _FIELDS,
        f"{caption} Data: {'. '.join(ranked['credit'].drop_nulls().unique().sort())}.",
        warnings=list(warnings),
    )
    return Ranking(panel.name, panel.title, table)
