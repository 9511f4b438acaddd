"""Leavitt's total for the nation, and how it has changed."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.report.blocks import Block, Table, Text, Tile, Tiles
from mortality_assets.report.fields import (
    Field,
    as_count,
    as_day,
    as_difference,
    as_percent,
    count,
    difference,
    percent,
    text,
)
from mortality_assets.report.names import name
from mortality_assets.report.release import Release
from mortality_assets.report.sections.baselines import every_baseline
from mortality_assets.report.sections.provenance import failed_warnings
from mortality_assets.report.sections.shared import AE_WITHOUT_COVID, basis, period

_PARTS = {
    "new_weeks": ("New weeks", "Weeks that have been reported long enough to join the period"),
    "revised_counts": ("Revised counts", "Deaths that came in, beyond or short of those already allowed for"),
    "changed_factors": ("Changed completion", "A new estimate of how many deaths are still to come"),
    "changed_baseline": ("Changed baseline", "A new population estimate, or a longer history of deaths"),
    "dropped_weeks": ("Dropped weeks", "Weeks that this release no longer covers"),
    "changed_dataset": ("Changed dataset", "The two releases come from different CDC datasets"),
}
_ALWAYS_SHOWN = ("new_weeks", "revised_counts", "changed_factors")


def answer(release: Release) -> Iterator[Block]:
    """The excess and A/E with their intervals, completeness, and the change."""
    release.require("actual_to_expected", "nowcast_totals")
    row = release.headline
    totals = release.sql(
        "FROM nowcast_totals WHERE release_date = $release AND cause = 'all' AND completion = $method "
        "ORDER BY week_end",
        method=release.completion,
    )
    inside = totals.filter(pl.col("week_end").is_between(row["first_week_end"], row["last_week_end"]))
    is_known = row["actual"] is not None and not inside["reported"].has_nulls()
    complete = inside["reported"].sum() / row["actual"] if is_known else None
    yield from _warnings(release)
    yield Text(_sentence(row))
    yield Tiles(
        [
            _with_interval(count("excess", "Excess deaths"), row),
            _with_interval(percent("ae", "Actual to expected (A/E)"), row),
            Tile(percent("complete", "Deaths reported so far"), complete, "The rest is estimated"),
            _change_tile(release),
        ]
    )
    if row["excess"] is None:
        return
    ranged = every_baseline(release)
    without = ranged.filter(baseline=release.baseline)[AE_WITHOUT_COVID.name].item()
    covid = (
        f"Of all the deaths, {as_count(row['covid'])} involved COVID-19. Without them, A/E is {as_percent(without)}. "
    )
    covers = "The intervals allow for late and revised reports only. " * (row["excess_lower_95"] is not None)
    yield Text(
        f"{covid if without is not None else ''}Expected deaths follow the {name(release.baseline)} baseline. {covers}"
        f"Across all {ranged.height} baselines, the excess runs from {as_count(ranged['excess'].min())} to "
        f"{as_count(ranged['excess'].max())}."
    )


def _warnings(release: Release) -> Iterator[Block]:
    """Old data, checks that warn, and borrowed factors."""
    if as_of := release.carried_from:
        yield Text(
            f"This release has no new weekly deaths by sex and age. The total rests on the data of {as_day(as_of)}.",
            warning=True,
        )
    yield from (Text(words, warning=True) for words in failed_warnings(release, None))
    borrowed = release.row(
        "SELECT avg(stand_in::INTEGER) AS share FROM completion_factors WHERE release_date = $release "
        "AND completion = 'chain_ladder' AND cause = 'all' AND lag = $lag",
        lag=int(release.settings["headline.min_lag"]),
    )["share"]
    if borrowed and release.completion != "published":
        yield Text(
            "There are too few earlier releases to measure every reporting delay, so factors published for 2020 stand "
            "in for some. See Reporting delay.",
            warning=True,
        )


def change(release: Release) -> Iterator[Block]:
    """The change in the excess, in parts that add up to it."""
    row = _change(release)
    earlier = row["earlier_release"]
    if _same_data(release, row) and not round(row["change"] or 0):
        yield Text(
            f"This release adds no weekly deaths by sex and age, and the excess is as it was on {as_day(earlier)}."
        )
        return
    yield Text(
        f"The excess stood at {as_count(row['excess_before'])} on {as_day(earlier)}, and stands at "
        f"{as_count(row['excess_after'])} now."
    )
    if release.row("SELECT bool_or(stale) AS stale FROM ledger WHERE release_date = $day", day=earlier)["stale"]:
        yield Text(f"The release of {as_day(earlier)} is out of date. Run `mortality build`.", warning=True)
    parts = [(*_PARTS[key], row[key]) for key in _PARTS if key in _ALWAYS_SHOWN or row[key] is None or round(row[key])]
    frame = pl.DataFrame(
        [*parts, ("Total change", "", row["change"])],
        schema={"part": pl.String, "meaning": pl.String, "change": pl.Float64},
        orient="row",
    )
    fields = [text("part", "Reason"), difference("change", "Excess deaths"), text("meaning", "What it is")]
    yield Table("Change", "Why the excess changed", frame, fields, basis(release))


def _change(release: Release) -> dict[str, Any]:
    """Against the last release that brought new data, and not one that only carried an old file forward."""
    release.require("actual_to_expected", "nowcast_totals")
    previous = release.row(
        "SELECT max(release_date) AS day FROM ledger WHERE asset = 'weekly_deaths' AND row_count > 0 "
        "AND release_date < $release"
    )["day"]
    earlier = previous and release.data_date("weekly_deaths", previous)
    if earlier is None:
        raise MissingInput("There is no earlier release with weekly deaths. Import one, or run `mortality pull`")
    built = "FROM ledger WHERE asset = 'actual_to_expected' AND row_count > 0 AND release_date = $day"
    if release.sql(built, day=earlier).is_empty():
        raise MissingInput(f"The previous release is not built. Run `mortality build --release {earlier}`")
    return release.row("FROM excess_change($day, $release)", day=earlier)


def _same_data(release: Release, row: dict[str, Any]) -> bool:
    as_of = release.data_date("weekly_deaths")
    return bool(as_of and as_of <= row["earlier_release"])


def _change_tile(release: Release) -> Tile:
    with suppress(MissingInput):
        row = _change(release)
        detail = f"Of this, {as_difference(row['new_weeks'])} comes from new weeks and the rest from revisions"
        label = f"Change since {as_day(row['earlier_release'])}"
        return Tile(
            difference("change_in_excess", label),
            row["change"],
            "No new weekly deaths" if _same_data(release, row) else detail,
        )
    return Tile(difference("change_in_excess", "Change in the excess"), None, "No previous release to compare with")


def _with_interval(field: Field, row: dict[str, Any]) -> Tile:
    low, high = row[f"{field.name}_lower_95"], row[f"{field.name}_upper_95"]
    if low is not None:
        detail = f"95% interval: {field.show(low)}\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}{field.show(high)}"
    elif row[field.name] is None:
        detail = "Unknown, because a count is suppressed"
    elif row["completion"] == "nowcast":
        detail = "No interval: the period's weeks are taken as fully reported"
    else:
        detail = "No interval: only the nowcast gives one"
    return Tile(field, row[field.name], detail)


def _sentence(row: dict[str, Any]) -> str:
    if row["excess"] is None:
        return f"The deaths of the {period(row)} cannot be totalled, because the publisher suppresses some counts."
    more, above = ("more", "above") if row["excess"] >= 0 else ("fewer", "below")
    return (
        f"An estimated {as_count(row['actual'])} people died in the {period(row)}. That is "
        f"{as_count(abs(row['excess']))} {more} than expected, "
        f"or {as_percent(abs(row['ae'] - 1))} {above} the baseline."
    )
