"""Finds the failed checks behind a query's result, from the published table `results_in_doubt`."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import duckdb

from mortality_assets.store.lineage import Lineage, Reading

_FAILURES = """
    SELECT checked_asset, check_name, failed_in, first_problem, problems FROM main.results_in_doubt
    WHERE list_contains($assets, asset)
        AND ($releases::DATE[] IS NULL OR list_contains($releases::DATE[], release_date))
        AND ($panels::VARCHAR[] IS NULL OR panel IS NULL OR list_contains($panels::VARCHAR[], panel))
        AND ($places::VARCHAR[] IS NULL OR place IS NULL OR list_contains($places::VARCHAR[], place))
        AND release_date = coalesce($release::DATE, release_date)
    GROUP BY ALL
"""


@dataclass(frozen=True, order=True)
class Failure:
    """A check of severity error that failed. As text, it is a sentence for the reader of a result."""

    asset: str
    check: str
    release: date
    first_problem: str
    problems: int

    def __str__(self) -> str:
        more = f" (the first of {self.problems:,} problems)" if self.problems > 1 else ""
        return f"The check {self.asset}:{self.check} failed in release {self.release}{more}: {self.first_problem}"


class Doubts:
    """Answers for any number of queries on one connection. Where no check has failed, it costs one small query."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        self._known: dict[str, list[Failure]] = {}

    def behind(
        self, query: str, parameters: Mapping[str, object] | None = None, *, release: date | None = None
    ) -> list[Failure]:
        """The checks behind a query, each with its newest failure. `release` keeps to the results of that release."""
        if not self._assets:
            return []
        if (key := repr((query, parameters, release))) not in self._known:
            readings = self._lineage.readings(query, parameters or {}, self._assets)
            found = sorted(failure for reading in readings for failure in self._failures(reading, release))
            self._known[key] = list({(failure.asset, failure.check): failure for failure in found}.values())
        return self._known[key]

    @cached_property
    def _assets(self) -> set[str]:
        try:
            return {name for (name,) in self._connection.sql("SELECT DISTINCT asset FROM results_in_doubt").fetchall()}
        except duckdb.CatalogException:  # An earlier version published this database.
            return set()

    @cached_property
    def _lineage(self) -> Lineage:
        return Lineage(self._connection)

    def _failures(self, reading: Reading, release: date | None) -> list[Failure]:
        rows = reading.rows
        places = rows.places and list({str(place).partition(", ")[0] for place in rows.places})
        scope = {"assets": reading.assets, "releases": rows.releases, "panels": rows.panels, "places": places}
        return [Failure(*row) for row in self._connection.execute(_FAILURES, {**scope, "release": release}).fetchall()]
