"""Runs each exhibit's query against the published database."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

from mortality_assets.errors import MissingInput
from mortality_assets.gallery import faust, glei, heuveline, leavitt
from mortality_assets.gallery.exhibit import Exhibit, Paper, charts
from mortality_assets.home import Home
from mortality_assets.report.blocks import Chart, Table
from mortality_assets.report.release import Release
from mortality_assets.store.query import connect

PAPERS = (leavitt.PAPER, heuveline.PAPER, faust.PAPER, glei.PAPER)


@dataclass(frozen=True)
class Shown:
    """An exhibit with its rows and charts, or with the reason why this home has none."""

    exhibit: Exhibit
    release: date
    table: Table | None = None
    drawings: Sequence[Sequence[Chart]] = ()
    """The charts of one drawing share a scale."""
    warnings: Sequence[str] = ()
    lacking: str = ""


@dataclass(frozen=True)
class Gallery:
    """Everything on the page."""

    papers: Sequence[tuple[Paper, Sequence[Shown]]]
    simulated: bool

    @property
    def shown(self) -> list[Shown]:
        """Every paper's exhibits."""
        return [item for _, items in self.papers for item in items]


def compose(home: Home, day: date | None = None) -> Gallery:
    """The gallery of one release or, without `day`, each exhibit at the newest release that has its tables."""
    with connect(home) as connection:
        release_of = cache(lambda day: Release(connection, day))
        asked = release_of(day)

        def show(exhibit: Exhibit) -> Shown:
            return _show(exhibit, asked if day else release_of(_newest_with(exhibit.needs, asked)))

        return Gallery([(paper, list(map(show, paper.exhibits))) for paper in PAPERS], asked.simulated)


def _newest_with(tables: Sequence[str], newest: Release) -> date | None:
    days = newest.sql(
        "SELECT release_date FROM ledger WHERE list_contains($tables, asset) AND row_count > 0 "
        "GROUP BY 1 HAVING count(*) = len($tables) ORDER BY 1 DESC",
        tables=list(tables),
    )["release_date"]
    return days[0] if len(days) else None


def _show(exhibit: Exhibit, release: Release) -> Shown:
    first_query = len(release.queries)
    try:
        release.require(*exhibit.needs)
        table = exhibit.table(release.sql(exhibit.query(release.day)))
    except MissingInput as reason:
        return Shown(exhibit, release.day, lacking=str(reason))
    drawings = [found for drawing in exhibit.drawings if (found := charts(table, drawing))]
    if not drawings:
        return Shown(exhibit, release.day, lacking=f"The query finds nothing to draw. {exhibit.if_empty}")
    return Shown(
        exhibit,
        release.day,
        table,
        drawings,
        [f"Do not quote these figures. {failure}" for failure in release.failures(first_query)],
    )
