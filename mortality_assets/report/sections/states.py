"""Actual against expected deaths in each state."""

from collections.abc import Iterator

import polars as pl

from mortality_assets.report.blocks import Block, Figure, Rows, Table, Text
from mortality_assets.report.fields import as_percent, integer, text
from mortality_assets.report.names import name
from mortality_assets.report.release import Release
from mortality_assets.report.sections.shared import ACTUAL, AE, AE_UNIT, EXCESS, EXPECTED, carried_forward, period


def by_state(release: Release) -> Iterator[Block]:
    """The states in order of A/E, with those marked whose reporting is in doubt."""
    release.require("state_actual_to_expected", "state_completed_deaths")
    rows = release.sql("FROM ae_by_state($release) ORDER BY ae DESC NULLS LAST, state")
    doubtful = pl.col("stalled_weeks") + pl.col("catching_up_weeks") > 0
    first = rows.row(0, named=True)
    dated = carried_forward(release, "states' deaths", release.data_date("state_weekly_deaths"))
    words = f"Deaths are counted in the state where they occurred, for the {period(first)}.{dated}"
    if (sound := rows.filter(~doubtful, pl.col("ae").is_not_null())).height > 1:
        words += (
            f" Among the states with steady reporting, A/E runs from {as_percent(sound['ae'][-1])} in "
            f"{sound['state'][-1]} to {as_percent(sound['ae'][0])} in {sound['state'][0]}."
        )
    yield Text(words)
    note = f"Baseline: {name(first['baseline'])}. Completion: {name(first['completion'])}."
    note += (
        " * In doubt: reporting of some of these weeks has stalled or is catching up."
        * rows.select(doubtful.any()).item()
    )
    note += " A state without a figure has a suppressed or missing week." * rows["ae"].has_nulls()
    marked = rows.with_columns(state=pl.when(doubtful).then(pl.col("state") + " *").otherwise("state"))
    fields = [text("state", "State"), AE, EXCESS, ACTUAL, EXPECTED]
    fields += [integer("stalled_weeks", "Weeks stalled"), integer("catching_up_weeks", "Weeks catching up")]
    table = Table("States", "A/E by state", marked, fields, f"For the {period(first)}.{dated} {note}", folded=True)
    upper = pl.int_range(pl.len()) < pl.len() / 2
    halves = [half for half in (table.where(upper), table.where(~upper)) if half.frame.height]
    yield Figure(table.title, note, [Rows(half, "state", ["ae"], AE_UNIT, reference=1) for half in halves])
    yield table
