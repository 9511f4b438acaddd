"""Applies completion factors, and says where the result is not to be trusted."""

import polars as pl

from mortality_assets.methods.completion import flags
from mortality_assets.methods.completion.factors import CHAIN_LADDER, SERIES
from mortality_assets.methods.releases import dated
from mortality_assets.settings.states import StateSettings
from mortality_assets.vocabulary.frames import ALL, CELL, STRATA
from mortality_assets.vocabulary.periods import periods_late
from mortality_assets.vocabulary.states import MAX_HIDDEN

_PERIOD = ["place", "period_end"]


def complete(
    counts: pl.DataFrame, places: pl.DataFrame, factors: pl.DataFrame, reports: pl.DataFrame, settings: StateSettings
) -> pl.DataFrame:
    """`completed` deaths of each method, cell and period that has a factor, with the period's flags.

    An estimate that would be absurd is null, with a `reason`. COVID deaths never exceed all deaths.
    """
    today = dated(counts, places).with_columns(periods_late(), weeks_late="lag")
    cells = today.join(factors.select("completion", *SERIES, "lag", "factor", "stand_in"), on=[*SERIES, "lag"])
    marks = flags.of_periods(
        _totals(cells, places, factors), flags.usual_periods(today, settings), flags.intake(reports, settings), settings
    )
    estimate = pl.when(pl.col("reason").is_null()).then(pl.col("deaths") * pl.col("factor"))
    cells = cells.join(marks, on=["completion", *_PERIOD], how="left", validate="m:1").with_columns(completed=estimate)
    key = ["completion", *CELL, "period_end"]
    of_all = cells.filter(cause=ALL).select(*key, of_all="completed")
    return cells.join(of_all, on=key, how="left", validate="m:1").with_columns(
        pl.col("completed").clip(upper_bound="of_all")
    )


def _totals(cells: pl.DataFrame, places: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
    """Each period's deaths from all causes, with a hidden count at its largest, and its own and its parent's factor."""
    of_parent = factors.filter(cause=ALL).select("completion", *STRATA, "lag", parent="place", parent_factor="factor")
    reported = pl.col("deaths").fill_null(MAX_HIDDEN)
    weight = reported + 1  # A period with no report yet still has a factor.

    def mean(factor: str) -> pl.Expr:
        return pl.when(pl.col(factor).null_count() == 0).then((weight * pl.col(factor)).sum() / weight.sum())

    return (
        cells.filter(cause=ALL)
        .join(places.select("place", "parent"), on="place", validate="m:1")
        .join(of_parent, on=["completion", "parent", *STRATA, "lag"], how="left", validate="m:1")
        .group_by("completion", *_PERIOD, "days", "weeks_late")
        .agg(
            reported=reported.sum(),
            hidden=pl.col("deaths").has_nulls(),
            factor=mean("factor"),
            parent_factor=mean("parent_factor"),
        )
    )


def caveats(completed: pl.DataFrame, places: pl.DataFrame) -> list[str]:
    """Where the chain ladder's completed deaths are not to be trusted."""
    periods = (
        completed.filter(completion=CHAIN_LADDER, cause=ALL)
        .group_by(_PERIOD)
        .agg(pl.col("stand_in", "stalled", "catching_up").any(), no_estimate=pl.col("reason").is_not_null().any())
        .join(places.select("place", "name"), on="place", validate="m:1")
    )
    notes = []
    if guessed := periods.filter("stand_in")["period_end"].n_unique():
        notes.append(f"chain_ladder has too few recent releases for {guessed} periods, so a first guess stands in")
    for flag, meaning in (
        ("stalled", "Stalled, so chain_ladder is likely too low"),
        ("catching_up", "Catching up, so chain_ladder is likely too high"),
        ("no_estimate", "No estimate by chain_ladder (see the column reason)"),
    ):
        flagged = periods.filter(flag).group_by("name").len().sort("name")
        if listed := [f"{name} ({count} period{'' if count == 1 else 's'})" for name, count in flagged.iter_rows()]:
            notes.append(f"{meaning}: {', '.join(listed)}")
    return notes
