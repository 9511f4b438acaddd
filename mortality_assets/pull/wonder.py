"""CDC WONDER's API: this week's deaths, and the years of monthly history that the home lacks."""

import csv
import time
from collections.abc import Sequence
from datetime import date, timedelta
from functools import partial
from io import BytesIO
from itertools import groupby
from pathlib import Path

import polars as pl

from mortality_assets.atomic import write_atomically
from mortality_assets.engine.shelf import read_stored
from mortality_assets.errors import InputError
from mortality_assets.home import Home
from mortality_assets.pull.client import Client, PullError
from mortality_assets.pull.item import Item, today
from mortality_assets.pull.wonder_request import AGE, FINAL, MONTH, PROVISIONAL, SEX, WEEK, YEAR, request_xml
from mortality_assets.settings.pull import PullSettings
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.wonder.history import WONDER_HISTORY
from mortality_assets.sources.wonder.reply import as_export, read_vintage
from mortality_assets.store.raw import RawFile, RawStore
from mortality_assets.vocabulary.weeks import mmwr_week

RESTRICTIONS = (
    "CDC WONDER's data may be used only for statistical reporting and analysis. You must not try to identify anyone, "
    "nor publish counts of 9 or fewer or rates based on them. The terms are at https://wonder.cdc.gov/datause.html"
)
_AGREEMENT = "wonder_agreement.txt"
_FINAL_YEARS = range(1999, 2021)
_WEEKLY = {"all": ("weekly deaths", ""), "covid": ("weekly COVID deaths", "U07.1")}
_PATIENCE = 10
_PAGES = {FINAL: "ucd-icd10.html", PROVISIONAL: "mcd-icd10-provisional.html"}
_BY_HAND = (
    "At https://wonder.cdc.gov/{page}, group results by {dates}, Sex and Ten-Year Age Groups{also}, and tick Export "
    "Results, Show Zero Values and Show Suppressed Values"
)


def has_agreed(home: Home) -> bool:
    """Whether the user has accepted WONDER's data use restrictions in this home."""
    return (home.raw / _AGREEMENT).exists()


def agree(home: Home) -> None:
    """Records the user's agreement. Deleting the file withdraws it."""
    home.prepare()
    write_atomically(home.raw / _AGREEMENT, f"Accepted on {today()}: {RESTRICTIONS}\n".encode())


def items(home: Home, settings: PullSettings, stored: Sequence[RawFile]) -> list[Item]:
    """The two weekly queries, then the history."""
    api = _Api(home, settings)
    weekly = [
        Item(
            "wonder",
            name,
            url=api.url(PROVISIONAL),
            by_hand=_BY_HAND.format(
                page=_PAGES[PROVISIONAL],
                dates="MMWR Week",
                also=", choose MMWR dates" + f", enter {code} in section 7" * bool(code),
            ),
            download=partial(api.weekly, cause),
            version=api.as_of,
            live=cause == "all",
        )
        for cause, (name, code) in _WEEKLY.items()
    ]
    return weekly + [
        Item(
            "wonder",
            f"history {years[0]}-{years[-1]}",
            url=api.url(database),
            by_hand=_BY_HAND.format(page=_PAGES[database], dates="Month", also=f", choose {years[0]} to {years[-1]}"),
            download=partial(api.history, database, years),
        )
        for database, years in _missing_history(home, stored)
    ]


def _missing_history(home: Home, stored: Sequence[RawFile]) -> list[tuple[str, list[int]]]:
    """Runs of years that no stored file has whole. A year is asked for once it has had another year to settle."""
    files = [read_stored(RawStore(home), record) for record in stored if record.dataset == WONDER_HISTORY.name]
    months = {month for file in files for month in file.frame["month"]}
    wanted = range(_FINAL_YEARS[0], today().year - 1)
    runs = groupby(
        wanted, lambda year: (year in _FINAL_YEARS, all(date(year, month, 1) in months for month in range(1, 13)))
    )
    return [(FINAL if final else PROVISIONAL, list(years)) for (final, held), years in runs if not held]


class _Api:
    def __init__(self, home: Home, settings: PullSettings) -> None:
        self._home, self._settings = home, settings
        self._as_of: date | PullError | None = None
        self._through = today()

    def url(self, database: str) -> str:
        return f"{self._settings.wonder_url}/controller/datarequest/{database}"

    def as_of(self, client: Client) -> str:
        """CDC's date for the provisional database, from one small query that serves both causes."""
        if self._as_of is None:
            try:
                query = request_xml(PROVISIONAL, [YEAR], [(today() - timedelta(days=60)).year])
                if not (vintage := read_vintage(_restated(self._ask(client, PROVISIONAL, query, patience=2)))):
                    raise PullError("WONDER's reply does not say what date its data is of")
                self._through, self._as_of = vintage
            except (PullError, InputError) as error:
                self._as_of = PullError(str(error))
        if isinstance(self._as_of, PullError):
            raise self._as_of
        return self._as_of.isoformat()

    def weekly(self, cause: str, client: Client, folder: Path) -> None:
        last = mmwr_week(self._through)[0]
        years = range(min(self._settings.wonder_first_year, last), last + 1)
        body = self._ask(client, PROVISIONAL, request_xml(PROVISIONAL, [WEEK, SEX, AGE], years, _WEEKLY[cause][1]))
        # COVID deaths in a reply that does not show their filter would be read as deaths from all causes.
        if any("U07.1" in line for line in _restated(body).footer if line.startswith("MCD")) != (cause == "covid"):
            raise PullError("WONDER's reply does not show the causes that were asked for")
        (folder / f"wonder_weekly_{cause}.xml").write_bytes(body)

    def history(self, database: str, years: Sequence[int], client: Client, folder: Path) -> None:
        """Stored as the export of the same query, which is what the history's reader takes."""
        export = _restated(self._ask(client, database, request_xml(database, [MONTH, SEX, AGE], years)))
        with (folder / "wonder_history.txt").open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter="\t", quoting=csv.QUOTE_ALL)
            writer.writerow(["Notes", *export.headers.values()])
            writer.writerows(["", *row] for row in export.rows.select(list(export.headers)).iter_rows())
            writer.writerows([line] for line in export.footer)

    def _ask(self, client: Client, database: str, query: str, patience: float = _PATIENCE) -> bytes:
        if not has_agreed(self._home):
            raise PullError(
                "WONDER's data use restrictions have not been accepted. Run `mortality pull --accept-wonder-terms` once"
            )
        # A file's time carries the pause from one process to the next, as from a schedule's check to its run.
        last_reply, pause = self._home.root / "pull" / "wonder_last_reply", self._settings.wonder_pause_seconds
        last_reply.parent.mkdir(exist_ok=True)
        if last_reply.exists() and (rest := min(pause, last_reply.stat().st_mtime + pause - time.time())) > 0:
            client.say(f"Waiting {rest:.0f} s, as WONDER asks")
            time.sleep(rest)
        body, form = BytesIO(), {"request_xml": query, "accept_datause_restrictions": "true"}
        client.save(self.url(database), body, form=form, pause=pause, patience=patience)
        last_reply.touch()
        return body.getvalue()


def _restated(body: bytes) -> Document:
    return as_export(Document("WONDER's reply", pl.DataFrame(), {}, markup=body.decode(errors="replace")))
