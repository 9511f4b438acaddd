"""Expected deaths among the people who are still there."""

from collections.abc import Iterator

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.report.blocks import Block, Figure, Gap, Lines, Table, Text
from mortality_assets.report.fields import as_count, as_day, count, difference, text
from mortality_assets.report.names import name, sentence
from mortality_assets.report.release import Release
from mortality_assets.report.sections.shared import ACTUAL, EXPECTED, WEEK


def corrected(release: Release) -> Iterator[Block]:
    """Faust's Table 1 and figure, with the scenario where there is one."""
    release.require("corrected_expected_deaths")
    gap = None
    try:
        release.require("scenario_expected_deaths")
        weeks = release.sql("FROM population_scenario($release)")
    except MissingInput as reason:
        weeks, gap = release.sql("FROM population_correction($release)"), Gap("The scenario", sentence(str(reason)))
    observed = weeks.filter(basis="observed")
    settled = observed.filter(pl.col("lag") >= int(release.settings["headline.min_lag"]))
    words = (
        "People who died early, and immigrants who did not arrive, cannot die later on. Taking them out of the "
        "population lowers expected deaths, and so raises the excess."
    )
    if settled.height and (last := settled.row(-1, named=True))["cumulative_difference"] is not None:
        added = last["cumulative_difference"]
        words += (
            f" Over the weeks ending {as_day(settled['week_end'][0])} to {as_day(last['week_end'])}, this "
            f"{'adds' if added >= 0 else 'takes away'} {as_count(abs(added))} excess deaths."
        )
    yield Text(f"{words} No other figure here is corrected.")

    total, seen = pl.col("cumulative_difference"), pl.col("basis") == "observed"
    series = ["observed", "projected"] if observed.height < weeks.height else ["observed"]
    weeks = weeks.with_columns(observed=pl.when(seen).then(total), projected=pl.when(~seen).then(total))
    fields = [WEEK, text("basis", "Basis"), count("population", "Population")]
    fields += [count("corrected_population", "Corrected population"), ACTUAL, EXPECTED]
    fields += [count("corrected_expected", "Corrected expected"), count("migration_shortfall", "Migration shortfall")]
    fields += [difference("difference", "Added this week"), difference("observed", "Added so far")]
    fields += [difference("projected", "Added in the scenario")]
    note = f"Baseline: {name(release.baseline)}."
    note += " The scenario is not a forecast: it follows the assumptions under `[population_scenario]`." * (
        len(series) > 1
    )
    table = Table("Population correction", "The correction by week", weeks, fields, note, folded=True)
    chart = Lines(table, "week_end", series, "Excess deaths added, cumulative", zero=True)
    yield Figure("What the correction adds to the excess", note, [chart])
    yield table
    if gap:
        yield gap
