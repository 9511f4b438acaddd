"""Asks WONDER's API, with the pause that it demands, and in parts where a query is too large for it."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from http import HTTPStatus

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.home import Home
from mortality_assets.pull.client import Client, Manner
from mortality_assets.pull.errors import PullError, TooLarge, Unreachable
from mortality_assets.pull.item import today
from mortality_assets.pull.wonder_request import PROVISIONAL, YEAR, request_xml
from mortality_assets.pull.wonder_terms import has_agreed
from mortality_assets.settings.pull import PullSettings
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.wonder.reply import as_export, read_vintage

_PATIENCE = 10
_FEW_YEARS = 3
"""Others report that a weekly query over this many years succeeds."""
_YEAR_FILTERS = ("Year/Month:", "MMWR Year/Week:")


@dataclass(frozen=True)
class Query:
    """The arguments of `request_xml`."""

    database: str
    groups: tuple[str, ...]
    years: Sequence[int]
    causes: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Answer:
    """A query's result, as the web form would have exported it."""

    export: Document
    reply: bytes | None
    """The reply as it came, unless it came in parts."""


class Api:
    """One pull's queries. It remembers the data's date, a refusal of this machine, and how many years are too many."""

    def __init__(self, home: Home, settings: PullSettings) -> None:
        self._home, self._settings = home, settings
        self._vintage: tuple[date, date] | PullError | None = None
        self._shut_out: PullError | None = None
        self._most_years: dict[tuple[str, ...], int] = {}

    def url(self, database: str) -> str:
        """Where a database's queries go."""
        return f"{self._settings.wonder_url}/controller/datarequest/{database}"

    def vintage(self, client: Client) -> tuple[date, date]:
        """The provisional database's last day of deaths and CDC's date for it, from one small query."""
        if self._vintage is None:
            try:
                query = Query(PROVISIONAL, (YEAR,), [(today() - timedelta(days=60)).year])
                self._vintage = read_vintage(self._ask_once(client, query, patience=2).export) or PullError(
                    "WONDER's reply does not say what date its data is of"
                )
            except (PullError, InputError) as error:
                self._vintage = error if isinstance(error, PullError) else PullError(str(error))
        if isinstance(self._vintage, PullError):
            raise self._vintage
        return self._vintage

    def as_of(self, client: Client) -> str:
        """The version of the provisional database."""
        return self.vintage(client)[1].isoformat()

    def ask(self, client: Client, query: Query) -> Answer:
        """A whole result of one date. If WONDER is updated between two parts, they are asked for once more."""
        for _ in range(2):
            parts = self._ask_in_parts(client, query)
            if len({read_vintage(part.export) for part in parts}) == 1:
                return parts[0] if len(parts) == 1 else Answer(_joined(parts, query.years), None)
            client.say("WONDER was updated between two parts of a query")
        raise PullError("the parts of WONDER's answer are not of one date")

    def _ask_in_parts(self, client: Client, query: Query) -> list[Answer]:
        parts, left = [], list(query.years)
        while left:
            years = left[: self._most_years.get(query.groups)]
            try:
                parts.append(self._ask_once(client, replace(query, years=years), patience=_PATIENCE))
                left = left[len(years) :]
            except TooLarge as error:
                fewer = max(len(years) // 2, _FEW_YEARS) if len(years) > _FEW_YEARS else 1
                self._most_years[query.groups] = fewer
                client.say(f"{error}. Asking for fewer years at a time: {fewer}")
        return parts

    def _ask_once(self, client: Client, query: Query, patience: float) -> Answer:
        if not has_agreed(self._home):
            raise PullError(
                "WONDER's data use restrictions have not been accepted. Run `mortality pull --accept-wonder-terms` once"
            )
        if self._shut_out:
            raise self._shut_out
        # A file's time carries the pause from one process to the next, as from a schedule's check to its run.
        last_reply, pause = self._home.root / "pull" / "wonder_last_reply", self._settings.wonder_pause_seconds
        last_reply.parent.mkdir(exist_ok=True)
        if last_reply.exists() and (rest := min(pause, last_reply.stat().st_mtime + pause - time.time())) > 0:
            client.say(f"Waiting {rest:.0f} s, as WONDER asks")
            time.sleep(rest)
        xml = request_xml(query.database, query.groups, query.years, query.causes)
        form = {"request_xml": xml, "accept_datause_restrictions": "true"}
        manner = Manner(form, pause=pause, patience=patience, can_shrink=len(query.years) > 1)
        try:
            reply = client.read(self.url(query.database), manner=manner)
        except PullError as error:
            if isinstance(error, Unreachable) or error.status == HTTPStatus.FORBIDDEN:
                self._shut_out = error
            raise
        finally:
            last_reply.touch()  # A refused request counts towards the pause too.
        markup = reply.decode(errors="replace")
        return Answer(as_export(Document("WONDER's reply", pl.DataFrame(), {}, markup=markup)), reply)


def _joined(parts: Sequence[Answer], years: Sequence[int]) -> Document:
    """The export of all the years. Its footer speaks for every part, so they must agree on the query."""
    first, *others = (part.export for part in parts)
    if any(_parameters(other) != _parameters(first) for other in others):
        raise PullError("the parts of WONDER's answer do not show the same query")
    chosen = "; ".join(map(str, years))
    footer = (
        f"{line.partition(':')[0]}: {chosen}" if line.startswith(_YEAR_FILTERS) else line for line in first.footer
    )
    return replace(first, rows=pl.concat(part.export.rows for part in parts), footer=tuple(footer))


def _parameters(export: Document) -> list[str]:
    """The footer's first section, but for the years."""
    section = export.footer[: export.footer.index("---", 1)]
    return [line for line in section if not line.startswith(_YEAR_FILTERS)]
