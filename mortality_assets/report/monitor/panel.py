"""One panel's results for all its places. Each query is asked once, and then split by place."""

from datetime import date
from functools import cached_property

import polars as pl

from mortality_assets.errors import MissingInput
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
_CHOICE = "place := $place, panel := $panel, release := $release, against := $against, since := $since, every := $every"
_EXCESS = f"FROM excess({_CHOICE})"
_BY_AGE = f"""
    SELECT place, panel, release_date, age_group, first_day, last_day, sum(actual) AS actual, sum(expected) AS expected,
        min(coverage) AS coverage
    FROM excess_by_age({_CHOICE})
    GROUP BY place, panel, release_date, age_group, first_day, last_day
    -- A span that lacks one sex is left out, because it would read as a fall in deaths.
    QUALIFY count(*) = max(count(*)) OVER (PARTITION BY place, age_group)
    ORDER BY place, age_start(age_group), first_day
"""
_DOUBTS = """
    SELECT DISTINCT checked_asset, check_name, failed_in, first_problem, problems, place FROM results_in_doubt
    WHERE release_date = $release AND coalesce(panel, $panel) = $panel ORDER BY failed_in
"""


class ByPlace:
    """A query's rows for each place. Where the query was refused there are none, and `refusal` says why."""

    def __init__(self, frame: pl.DataFrame | None = None, refusal: str | None = None) -> None:
        self.frame, self.refusal = frame, refusal
        self._parts = {} if frame is None else frame.partition_by("place", as_dict=True)

    def of(self, place: str) -> pl.DataFrame | None:
        """A place's rows, if it has any."""
        return self._parts.get((place,))


class Panel:
    """The places of one panel, or only one of them."""

    def __init__(self, release: Release, places: pl.DataFrame, first_year: int) -> None:
        self.release, self.places, self.first_year = release, places, first_year
        self.name: str = places["panel"][0]
        self.is_own: bool = places["is_own"][0]
        self.title = f"Your data: {self.name}" if self.is_own else _TITLES.get(self.name, self.name)
        self.only_place: str | None = places["place"][0] if places.height == 1 else None
        self.since = date(first_year, 1, 1)
        self._answers: dict[object, ByPlace] = {}

    def excess(self, against: str, every: str | None, since: date | None = None) -> ByPlace:
        """`excess()`. Without `since`, it covers each place's newest year."""
        return self._ask(_EXCESS, against, every, since)

    def excess_by_age(self, against: str, every: str, since: date | None = None) -> ByPlace:
        """`excess_by_age()`, with the sexes added together."""
        if not self.places["has_ages"].any():
            return ByPlace()
        return self._ask(_BY_AGE, against, every, since)

    def by_year(self, against: str) -> ByPlace:
        """Each calendar year since the pandemic began, and the newest year of a place that ends earlier."""
        oldest_end = min(self.places["last_day"].dt.year())
        return self.excess(against, "year", date(min(oldest_end, self.first_year), 1, 1))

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
        newest_year = {"against": None, "every": None, "since": None}
        behind = self.release.behind(_EXCESS, place=self.only_place, panel=self.name, **newest_year)
        checks = {(failure.asset, failure.check) for failure in behind}
        if not checks:
            return []
        rows = self.release.sql(_DOUBTS, panel=self.name).rows()
        return [(Failure(*row[:-1]), row[-1]) for row in rows if row[:2] in checks]

    def _ask(self, query: str, against: str, every: str | None, since: date | None) -> ByPlace:
        if (key := (query, against, every, since)) not in self._answers:
            try:
                frame = self.release.sql(
                    query, place=self.only_place, panel=self.name, against=against, every=every, since=since
                )
                self._answers[key] = ByPlace(frame)
            except MissingInput as refusal:
                self._answers[key] = ByPlace(refusal=str(refusal))
        return self._answers[key]
