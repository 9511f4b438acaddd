"""One release of the published database, as the sections read it."""

from datetime import date
from typing import Any

import duckdb
import polars as pl

from mortality_assets.errors import MissingInput, MortalityError
from mortality_assets.store.doubts import Doubts, Failure


class Release:
    """Runs queries in which `$release` is this release's date, and says why a table has nothing for it."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, day: date | None = None) -> None:
        self._connection = connection
        self._rows: dict[str, dict[str, Any]] = {}
        self._doubts = Doubts(connection)
        self.queries: list[tuple[str, dict[str, object]]] = []
        """Every query asked so far, with its parameters."""
        self.known: list[date] = self.sql("FROM releases ORDER BY 1")["release_date"].to_list()
        built = self.sql("SELECT DISTINCT release_date FROM ledger ORDER BY 1")["release_date"].to_list()
        self.is_default = day is None
        self.day: date = day or built[-1]
        if self.day not in self.known:
            nearest = sorted(sorted(self.known, key=lambda other: abs(other - self.day))[:3])
            raise MortalityError(f"No release of {day} is published. The nearest: {', '.join(map(str, nearest))}")
        if self.day not in built:
            raise MortalityError(f"Release {day} is not built. Run `mortality build --release {day}`")
        self.simulated: bool = self.row("FROM releases WHERE release_date = $release")["simulated"]
        self.settings: dict[str, str] = dict(
            self.sql("SELECT key, value FROM settings WHERE release_date = $release").rows()
        )
        self.ledger = {row["asset"]: row for row in self.sql("FROM ledger WHERE release_date = $release").to_dicts()}
        self.read: list[str] = []
        """The tables required so far. A section shows their caveats."""

    def sql(self, query: str, **parameters: object) -> pl.DataFrame:
        """A query's rows. A macro's refusal, such as of a period that the release lacks, is `MissingInput`."""
        self.keep("answer", query, **parameters)  # A relation would plan the query again for each question put to it.
        frame: pl.DataFrame = self._connection.table("temp.answer").pl()
        return frame.with_columns(pl.selectors.decimal().cast(pl.Float64))

    def keep(self, table: str, query: str, **parameters: object) -> None:
        """Keeps a query's rows as a temporary table, for later queries."""
        if "$release" in query:
            parameters["release"] = self.day
        self.queries.append((query, parameters))
        try:
            self._connection.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS {query}", parameters or None)
        except duckdb.InvalidInputException as error:
            raise MissingInput(str(error).removeprefix("Invalid Input Error: ")) from error

    def row(self, query: str, **parameters: object) -> dict[str, Any]:
        """A query's only row. Asking again costs nothing."""
        if (key := repr((query, parameters))) not in self._rows:
            (self._rows[key],) = self.sql(query, **parameters).to_dicts()
        else:
            self.queries.append((query, {**parameters, "release": self.day}))
        return self._rows[key]

    def failures(self, first_query: int) -> list[Failure]:
        """The failed checks of severity error behind this release's rows in `queries[first_query:]`."""
        found = (self._doubts.behind(*asked, release=self.day) for asked in self.queries[first_query:])
        return list(dict.fromkeys(failure for failures in found for failure in failures))

    def behind(self, query: str, **parameters: object) -> list[Failure]:
        """The same for one query, which need not have been asked."""
        return self._doubts.behind(query, {**parameters, "release": self.day}, release=self.day)

    def require(self, *tables: str) -> None:
        """Raises `MissingInput`, with what to do about it, unless each table has rows for this release."""
        for name in tables:
            if name not in self.ledger:
                raise MissingInput(f"{name} is not built for this release. Run `mortality build --release {self.day}`")
            if not self.ledger[name]["row_count"]:
                raise MissingInput(self.ledger[name]["absent"] or f"{name} has no rows for this release")
            self.read.append(name)

    def require_macros(self) -> None:
        """Raises `MissingInput` for a database that was published before `excess()` existed."""
        if not self.row("SELECT count(*) AS n FROM duckdb_views() WHERE view_name = 'estimated_deaths'")["n"]:
            raise MissingInput("An earlier version published these results. Run `mortality build`")

    def data_date(self, table: str, day: date | None = None) -> date | None:
        """The date of the newest dated file behind a table's rows, in this release or another."""
        query = f"SELECT max(data_as_of) AS day FROM {table} WHERE release_date = $day"
        found: date | None = self.row(query, day=day or self.day)["day"]
        return found

    @property
    def carried_from(self) -> date | None:
        """The date of the national weekly deaths, where they are older than the release."""
        as_of = self.data_date("weekly_deaths")
        return as_of if as_of and as_of < self.day else None

    @property
    def headline(self) -> dict[str, Any]:
        """The excess and A/E to quote."""
        return self.row("FROM excess_interval($release)")

    @property
    def completion(self) -> str:
        """The headline's completion method."""
        return self.settings["headline.completion"]

    @property
    def baseline(self) -> str:
        """The headline's baseline."""
        return self.settings["headline.baseline"]
