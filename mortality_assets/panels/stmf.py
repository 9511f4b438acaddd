"""The Human Mortality Database's countries, by week, sex and five age bands."""

import polars as pl

from mortality_assets.graph import files
from mortality_assets.methods.whole_periods import yearly_population
from mortality_assets.panels.base import Panel, Supply
from mortality_assets.panels.by_country import newest_rows, read_newest
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.stmf import STMF_RELEASES


def _population(snapshots: list[Snapshot]) -> pl.DataFrame:
    return yearly_population(newest_rows(snapshots))


PANEL = Panel(
    name="stmf",
    sources=(STMF_RELEASES,),
    read=read_newest,
    population=Supply(_population, {"snapshots": files(STMF_RELEASES)}),
)
