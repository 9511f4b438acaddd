"""Caveats on the years and months that the models by cause cover."""

import polars as pl

from mortality_assets.methods.causes.series import USABLE
from mortality_assets.settings.causes import CauseSettings


def coverage_notes(deaths: pl.DataFrame, used: pl.DataFrame, settings: CauseSettings) -> list[str]:
    """Says which causes cover less, or could cover more, than the settings ask for. `used` has the fitted cells."""
    month, notes = pl.col("month"), []
    wanted = max(settings.last_fitted_month, used["month"].sort()[-1])
    spans = used.group_by("cause").agg(
        first=month.min().dt.year(),
        last=month.max(),
        hidden=((pl.col("status") == "suppressed") & (month >= settings.pandemic_start)).any(),
    )

    def names(rows: pl.DataFrame) -> str:
        return "every cause" if rows.height == spans.height > 1 else ", ".join(rows["cause"].sort())

    for (first,), rows in (
        spans.filter(pl.col("first") > settings.first_year).sort("first").group_by("first", maintain_order=True)
    ):
        notes.append(
            f"For {names(rows)}, whole years of deaths and population start in {first}, not {settings.first_year}. "
            "The shorter the history, the more the excess depends on the trend model: compare them, or import "
            "earlier years from WONDER and the Census"
        )
    for (last,), rows in spans.filter(pl.col("last") < wanted).sort("last").group_by("last", maintain_order=True):
        notes.append(
            f"For {names(rows)}, estimates end in {last:%Y-%m}: later months are withheld, incomplete or absent"
        )
    if (rows := spans.filter("hidden")).height:
        notes.append(f"For {names(rows)}, some pandemic counts are suppressed. A total that needs one is null")
    newest = deaths.filter(USABLE).join(spans, on="cause", how="semi")["month"].sort()[-1]
    if settings.last_month and newest > settings.last_month:
        notes.append(
            f"Estimates end in {settings.last_month:%Y-%m}, and the data go on to {newest:%Y-%m}. "
            "To use them, remove causes.last_month"
        )
    return notes
