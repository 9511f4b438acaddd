"""How a place's estimates changed from release to release, and how good the earlier ones proved."""

from datetime import timedelta

import polars as pl

from mortality_assets.report.blocks import Table
from mortality_assets.report.fields import as_count, as_day, as_difference, as_percent, integer, percent, text
from mortality_assets.report.monitor import spans
from mortality_assets.report.monitor.model import Reading
from mortality_assets.report.monitor.panel import Panel
from mortality_assets.report.monitor.spans import Row

MOST_RELEASES = 26
SETTLED_LAG = 8
"""Weeks. An earlier estimate is scored once its period has been reported for so long."""
_ORDINALS = ("Newest", "Second newest", "Third newest", "Fourth newest")
_CONTEXT = timedelta(weeks=8)
_RELEASES = """
    SELECT DISTINCT release_date FROM panel_places
    WHERE panel = $panel AND place = coalesce($place, place) AND data_as_of = release_date AND release_date <= $release
    ORDER BY 1 DESC LIMIT $most
"""
# The rows of estimated_deaths, which would work out every panel of every release before it kept these.
_ESTIMATES = """
    SELECT release_date, panel, place, period_end, lag, reported, estimate, lower_95, upper_95
    FROM (SELECT unnest($days::DATE[]) AS day) chosen, store.period_estimates(chosen.day, $panel, $place)
    WHERE completion = 'nowcast' AND data_as_of = release_date AND estimate IS NOT NULL
    ORDER BY place, release_date, period_end
"""


def estimates(panel: Panel) -> dict[str, pl.DataFrame]:
    """Each place's estimates of the newest releases that brought the panel new data."""
    chosen = {"panel": panel.name, "place": panel.only_place}
    days = panel.release.sql(_RELEASES, most=MOST_RELEASES + 1, **chosen)["release_date"].sort()
    if len(days) < 2:
        return {}
    rows = panel.release.sql(_ESTIMATES, days=days.to_list(), **chosen)
    return {part["place"][0]: part for part in rows.partition_by("place")}


def reading(rows: pl.DataFrame | None, place: Row) -> Reading:
    """The change since the last release with new data, a chart of first estimates, and their scores."""
    is_current = pl.col("release_date") == place["data_as_of"]
    if rows is None or rows.select(is_current.n_unique()).item() < 2:
        return Reading("There is no earlier release to compare with", ["This fills in as further releases are built."])
    current = rows.filter(is_current)
    earlier = (
        rows.filter(~is_current)
        .with_columns(back=pl.col("period_end").rank("ordinal", descending=True).over("release_date") - 1)
        .join(current.select("period_end", now="estimate", lag_now="lag"), on="period_end", validate="m:1")
    )
    if earlier.is_empty():
        return Reading("The earlier releases share no period with this one")
    previous = earlier.filter(pl.col("release_date") == pl.max("release_date"))
    firsts = earlier.filter(back=0).sort("release_date")
    scored = earlier.filter(pl.col("back") < len(_ORDINALS), pl.col("lag_now") >= SETTLED_LAG, pl.col("now") > 0)
    table = _scores(scored, place["unit"]) if scored.height else None
    return Reading(
        f"Since the release of {as_day(previous['release_date'][0])}",
        [" ".join(_change(previous, current, place["unit"])), _record(table, place["unit"])],
        chart=_chart(firsts, current) if firsts.height else None,
        table=table,
    )


def _change(previous: pl.DataFrame, current: pl.DataFrame, unit: str) -> list[str]:
    """The new periods, and the revision of the newest year that both releases cover."""
    last = previous.sort("period_end").row(-1, named=True)
    year = previous.filter(pl.col("period_end") > last["period_end"] - timedelta(days=364))
    before, after = float(year["estimate"].sum()), float(year["now"].sum())
    new = current.filter(pl.col("period_end") > last["period_end"]).height
    words = [f"That was the last release with new data. This one adds {new or 'no'} {unit}{'' if new == 1 else 's'}."]
    shared = f"{year.height} {unit}s to {as_day(last['period_end'])}"
    if round(after - before) == 0:
        return [*words, f"Our estimate of deaths in the {shared} is unchanged."]
    return [
        *words,
        f"Our estimate of deaths in the {shared} has moved by {as_difference(after - before)}, to {as_count(after)}.",
        f"For the last of them we had estimated {as_count(last['estimate'])}, and now say {as_count(last['now'])}.",
    ]


def _scores(scored: pl.DataFrame, unit: str) -> Table:
    now, low, high = pl.col("now"), pl.col("lower_95"), pl.col("upper_95")
    rows = scored.group_by("back").agg(
        estimates=pl.len(),
        error=(pl.col("estimate") / now - 1).abs().mean(),
        uncorrected=(pl.col("reported") / now - 1).abs().mean(),
        held=now.is_between(low, high).filter(high > low).mean(),
    )
    names = {back: f"{ordinal} {unit}" for back, ordinal in enumerate(_ORDINALS)}
    rows = rows.sort("back").with_columns(period=pl.col("back").replace_strict(names, return_dtype=pl.String))
    fields = [text("period", "In its release"), integer("estimates", "Estimates"), percent("error", "Our mean error")]
    fields += [percent("uncorrected", "Error as reported"), percent("held", "Inside the 95% interval")]
    note = (
        f"Up to {MOST_RELEASES} earlier releases, each estimated from what was known on its day by today's methods, "
        f"and scored against today's figure once that has had {SETTLED_LAG} weeks of reporting."
    )
    return Table("Track record", "How good the earlier estimates proved", rows, fields, note)


def _record(table: Table | None, unit: str) -> str:
    if table is None:
        return f"No earlier estimate can be scored until its {unit} has had {SETTLED_LAG} weeks of reporting."
    row = table.frame.row(0, named=True)
    words = (
        f"In {row['estimates']} earlier release{'' if row['estimates'] == 1 else 's'}, our estimate of the "
        f"{row['period'].lower()} was off by {as_percent(row['error'])} on average"
    )
    if row["uncorrected"] is None:
        return f"{words}."
    return f"{words}, and the count as reported was off by {as_percent(row['uncorrected'])}."


def _chart(firsts: pl.DataFrame, current: pl.DataFrame) -> dict[str, list[object]]:
    """Today's estimates, and then each earlier release's estimate of its newest period."""
    today = current.filter(pl.col("period_end") >= min(firsts["period_end"]) - _CONTEXT)
    rows = pl.concat([today.select("period_end", now="estimate"), firsts], how="diagonal_relaxed")
    return spans.columns(rows, "period_end", "now", "release_date", "reported", "estimate", "lower_95", "upper_95")
