"""Recent releases by state that the home lacks, from the Delphi group's archive. A pull can do without them."""

import json
from collections.abc import Sequence
from datetime import date, timedelta
from functools import partial
from itertools import product
from pathlib import Path

from mortality_assets.errors import InputError
from mortality_assets.home import Home
from mortality_assets.pull.client import Client, Manner
from mortality_assets.pull.errors import PullError
from mortality_assets.pull.item import Item, today
from mortality_assets.settings.pull import PullSettings
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.delphi import DELPHI_DEATHS, SIGNALS, last_thursday
from mortality_assets.sources.state_deaths import STATE_DEATHS
from mortality_assets.store.raw import RawFile, RawStore
from mortality_assets.vocabulary.weeks import WEEK, mmwr_week

_SOURCE = {"source": "nchs_mortality"}
_BRIEFLY = Manner(most_attempts=2)


def items(home: Home, settings: PullSettings, stored: Sequence[RawFile]) -> list[Item]:
    """A release for each week that lacks one, newest first. The current release is left for CDC to give."""
    archive, held = _Archive(home), _weeks_held(stored)
    thursdays = [last_thursday(today()) - WEEK * back for back in range(1, settings.delphi_weeks + 1)]
    return [
        Item(
            "delphi",
            f"release of {thursday}",
            url=f"{settings.delphi_url}/snapshot/",
            by_hand="None is needed: it only sharpens the estimates of late reports",
            download=partial(archive.download, thursday),
            daily=True,
            optional=True,
        )
        for thursday in thursdays
        if mmwr_week(thursday) not in held
    ]


def intake_days(client: Client) -> list[date]:
    """The days on which Delphi took a copy of CDC's dataset."""
    body = client.read(f"{client.settings.delphi_url}/metadata/report_times/", _SOURCE, _BRIEFLY)
    try:
        days = sorted(date.fromisoformat(text[:10]) for text in json.loads(body)["report_times"])
    except (ValueError, KeyError, TypeError):
        days = []
    if not days:
        raise PullError("Delphi's reply does not list the days of its copies")
    return days


def _weeks_held(stored: Sequence[RawFile]) -> set[tuple[int, int]]:
    """By week and not by day, since a holiday moves CDC's release."""
    datasets = (STATE_DEATHS.name, DELPHI_DEATHS.name)
    return {mmwr_week(record.as_of) for record in stored if record.as_of and record.dataset in datasets}


class _Archive:
    """One pull's requests. After a failure it makes no more, so that a broken service costs little time."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._days: list[date] = []
        self._failure: PullError | None = None

    def download(self, thursday: date, client: Client, folder: Path) -> None:
        """Writes nothing if Delphi took no copy that week, or took one of a release that the home has."""
        if self._failure:
            raise self._failure
        try:
            self._days = self._days or intake_days(client)
            days = [day for day in self._days if thursday <= day < thursday + WEEK]
            if not days:
                return
            # Thursday's copy may be older than that day's release, and Wednesday's may hold the next one.
            day = max(days, key=lambda day: (day < thursday + timedelta(days=6), day))
            path = folder / f"delphi_{day}.csv"
            path.write_bytes(_snapshot(client, day))
        except PullError as error:
            self._failure = error
            raise
        if mmwr_week(_release_date(path)) in _weeks_held(RawStore(self._home).in_force()):
            path.unlink()


def _snapshot(client: Client, day: date) -> bytes:
    """Both causes for the states and the nation, under one header."""
    headers, rows = set(), []
    for signal, level in product(SIGNALS, ("state", "nation")):
        query = _SOURCE | {"signal": signal, "geo_type": level, "snapshot_date": day.isoformat()}
        header, *lines = client.read(f"{client.settings.delphi_url}/snapshot/", query, _BRIEFLY).splitlines()
        headers.add(header)
        rows += lines
    if len(headers) > 1:
        raise PullError("Delphi's replies do not have the same columns")
    return b"\n".join([*headers, *rows, b""])


def _release_date(path: Path) -> date:
    for document in decode(path, name=path.name):
        if isinstance(document, InputError):
            raise document
        if DELPHI_DEATHS.recognise(document) and (as_of := DELPHI_DEATHS.parse(document).as_of):
            return as_of
    raise PullError("Delphi's reply is not a table of deaths")
