"""A user's own deaths. Each name given with `--name` is a dataset of its own."""

from datetime import date

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.graph import files
from mortality_assets.methods import whole_periods
from mortality_assets.panels.base import Panel, Reading, Supply
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.own import OWN_DEATHS
from mortality_assets.vocabulary.frames import ALL, TRIANGLE


def read(snapshots: list[Snapshot]) -> Reading:
    """The dataset's newest file. Its total over places, or its only place if that has no label, takes its name."""
    rows, as_of = _newest(snapshots)
    to_counts = whole_periods.list_counts if "date_reported" in rows.columns else whole_periods.table_counts
    counts = to_counts(rows, as_of).with_columns(cause=pl.lit(ALL))
    if counts.is_empty():
        raise MissingInput(f"The file covers no whole week or month that had ended by {as_of}")
    total = _name_of_total(snapshots[-1])
    has_parent = (pl.col("place") != total) & pl.lit(ALL in snapshots[-1].frame["place"])
    places = counts.select("place").unique()
    return Reading(
        places.with_columns(
            name="place",
            parent=pl.when(has_parent).then(pl.lit(total)),
            dataset=pl.lit(snapshots[-1].part),
            data_as_of=pl.lit(as_of),
        ),
        counts,
    )


def _earlier_reports(snapshots: list[Snapshot]) -> pl.DataFrame:
    rows, as_of = _newest(snapshots)
    if "date_reported" not in rows.columns:
        return pl.DataFrame(schema=TRIANGLE)
    return whole_periods.list_triangle(rows, as_of).with_columns(cause=pl.lit(ALL), dataset=pl.lit(snapshots[-1].part))


def _population(snapshots: list[Snapshot]) -> pl.DataFrame:
    return whole_periods.yearly_population(_newest(snapshots)[0])


def _newest(snapshots: list[Snapshot]) -> tuple[pl.DataFrame, date]:
    newest = snapshots[-1]
    assert newest.as_of, "every release has a date"
    return newest.frame.with_columns(pl.col("place").replace(ALL, _name_of_total(newest))), newest.as_of


def _name_of_total(snapshot: Snapshot) -> str:
    is_taken = snapshot.part in snapshot.frame["place"].unique().str.to_lowercase()
    return ALL if is_taken else snapshot.part


PANEL = Panel(
    name="own",
    sources=(OWN_DEATHS,),
    read=read,
    population=Supply(_population, {"snapshots": files(OWN_DEATHS)}),
    earlier_reports=_earlier_reports,
    named=True,
)
