"""The places of one panel, with their results and the failed checks behind them."""

from datetime import date
from functools import cached_property

import polars as pl

from mortality_assets.report.monitor.answers import Answers, only
from mortality_assets.report.names import do_not_quote
from mortality_assets.report.release import Release
from mortality_assets.store.doubts import Failure

_TITLES = {
    "states": "CDC, by state",
    "us": "CDC, by sex and age",
    "us_broad_ages": "CDC, by broad age",
    "residents": "CDC WONDER, by residence",
    "world_mortality": "World Mortality Dataset",
    "stmf": "Human Mortality Database",
    "eurostat": "Eurostat",
}
_EXCESS = "FROM excess(place := $place, panel := $panel, release := $release)"
_DOUBTS = """
    SELECT DISTINCT checked_asset, check_name, failed_in, first_problem, problems, place FROM results_in_doubt
    WHERE release_date = $release AND coalesce(panel, $panel) = $panel ORDER BY failed_in
"""


class Panel:
    """The places of one panel, or only one of them."""

    def __init__(self, release: Release, places: pl.DataFrame, answers: Answers, since: date) -> None:
        self.release, self.places, self.answers, self.since = release, places, answers, since
        self.name: str = places["panel"][0]
        self.is_own: bool = places["is_own"][0]
        self.title = f"Your data: {self.name}" if self.is_own else _TITLES.get(self.name, self.name)
        self.only_place = only(places, "place")

    def excess(self, place: str, against: str, every: str) -> pl.DataFrame | None:
        """A place's rows of `excess()`."""
        return self.answers.excess(self.name, place, against, every)

    def by_age(self, place: str, against: str, every: str) -> pl.DataFrame | None:
        """A place's rows of `excess_by_age()`, with the sexes added together."""
        return self.answers.by_age(self.name, place, against, every)

    def warnings(self, place: str) -> list[str]:
        """The failed checks behind a place's results, each with its newest failure."""
        found = {
            (failure.asset, failure.check): failure
            for failure, doubted in self._doubts
            if doubted in (None, place.partition(", ")[0])
        }
        return [do_not_quote(failure) for failure in found.values()]

    @cached_property
    def _doubts(self) -> list[tuple[Failure, str | None]]:
        behind = self.release.behind(_EXCESS, place=self.only_place, panel=self.name)
        checks = {(failure.asset, failure.check) for failure in behind}
        if not checks:
            return []
        rows = self.release.sql(_DOUBTS, panel=self.name).rows()
        return [(Failure(*row[:-1]), row[-1]) for row in rows if row[:2] in checks]
