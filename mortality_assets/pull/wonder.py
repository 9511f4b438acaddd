"""What a pull asks of CDC WONDER: this week's deaths, and the monthly history that the home lacks."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import groupby
from pathlib import Path

from mortality_assets.engine.shelf import read_stored
from mortality_assets.home import Home
from mortality_assets.pull.client import Client
from mortality_assets.pull.errors import PullError
from mortality_assets.pull.item import Item, today
from mortality_assets.pull.wonder_api import Answer, Api, Query
from mortality_assets.pull.wonder_request import (
    AGE,
    FINAL,
    MONTH,
    MULTIPLE_CODES,
    PROVISIONAL,
    SEX,
    UNDERLYING_CODES,
    UNDERLYING_LIST,
    WEEK,
)
from mortality_assets.settings.pull import PullSettings
from mortality_assets.sources.wonder.causes import WONDER_CAUSES
from mortality_assets.sources.wonder.history import WONDER_HISTORY
from mortality_assets.store.raw import RawFile, RawStore
from mortality_assets.vocabulary.causes import EXTERNAL, FIRST_COVID_MONTH, GROUPS, ICD_CODES
from mortality_assets.vocabulary.weeks import mmwr_week

_FINAL_YEARS = range(1999, 2021)
_COVID = "U07.1"
_WEEKLY = {"all": "weekly deaths", "covid": "weekly COVID deaths"}
_DISEASES = tuple(f"GR113-{number:03}" for number in (19, 46, 52, 54, 70, 76, 82, 89))
"""The entries of the 113-cause list that make up Glei's groups, but for external causes."""
_CAUSE_FILTER = re.compile(r"(UCD - )?ICD-10 (Codes|113 Cause List): ")
_PAGES = {FINAL: "ucd-icd10.html", PROVISIONAL: "mcd-icd10-provisional.html"}


def items(home: Home, settings: PullSettings, stored: Sequence[RawFile]) -> list[Item]:
    """The two weekly queries, the history of all causes, then the history by cause."""
    api = Api(home, settings)

    def item(name: str, database: str, period: str, choices: str, download: partial[None]) -> Item:
        by_hand = (
            f"At https://wonder.cdc.gov/{_PAGES[database]}, group results by {period}, Sex and Ten-Year Age Groups"
            f"{choices}, and tick Export Results, Show Zero Values and Show Suppressed Values"
        )
        return Item("wonder", name, api.url(database), by_hand, download)

    found = []
    for cause, name in _WEEKLY.items():
        choices = f", choose MMWR dates, enter {_COVID} in section 7" if cause == "covid" else ", choose MMWR dates"
        weekly = item(name, PROVISIONAL, "MMWR Week", choices, partial(_weekly, api, cause))
        found.append(replace(weekly, version=api.as_of, live=cause == "all", daily=True))
    for database, years in _missing_history(home, stored):
        name, choices = f"history {years[0]}-{years[-1]}", f", choose {years[0]} to {years[-1]}"
        found.append(item(name, database, "Month", choices, partial(_history, api, database, years)))
    lacking = _missing_causes(home, stored) if settings.wonder_causes else set()
    by_cause = []
    if lacking - {EXTERNAL}:
        choices = " and by ICD-10 113 Cause List, choose the diseases that `mortality status` names"
        by_cause.append(item("history of diseases", FINAL, "Month", choices, partial(_diseases, api)))
    if EXTERNAL in lacking:
        choices = f", choose {ICD_CODES[EXTERNAL]} under ICD-10 Codes"
        by_cause.append(item("history of external causes", FINAL, "Month", choices, partial(_external_causes, api)))
    return found + [replace(one, late=True, optional=True) for one in by_cause]


def _missing_history(home: Home, stored: Sequence[RawFile]) -> list[tuple[str, list[int]]]:
    """Runs of years that no stored file has whole. A year is asked for once it has had another year to settle."""
    files = [read_stored(RawStore(home), record) for record in stored if record.dataset == WONDER_HISTORY.name]
    months = {month for file in files for month in file.frame["month"]}
    wanted = range(_FINAL_YEARS[0], today().year - 1)
    runs = groupby(
        wanted, lambda year: (year in _FINAL_YEARS, all(date(year, month, 1) in months for month in range(1, 13)))
    )
    return [(FINAL if final else PROVISIONAL, list(years)) for (final, held), years in runs if not held]


def _missing_causes(home: Home, stored: Sequence[RawFile]) -> set[str]:
    """Glei's groups that lack a month before the pandemic, by sex and age."""
    frames = [read_stored(RawStore(home), record).frame for record in stored if record.dataset == WONDER_CAUSES.name]
    held = {row for frame in frames if "sex" in frame.columns for row in frame.select("cause", "month").unique().rows()}
    months = [date(year, month, 1) for year in range(_FINAL_YEARS[0], FIRST_COVID_MONTH.year) for month in range(1, 13)]
    return {cause for cause in GROUPS if any((cause, month) not in held for month in months)}


def _weekly(api: Api, cause: str, client: Client, folder: Path) -> None:
    last = mmwr_week(api.vintage(client)[0])[0]
    years = range(min(client.settings.wonder_first_year, last), last + 1)
    answer = api.ask(
        client, Query(PROVISIONAL, (WEEK, SEX, AGE), years, {MULTIPLE_CODES: [_COVID]} if cause == "covid" else {})
    )
    # COVID deaths in a reply that does not show their filter would be read as deaths from all causes.
    if any(_COVID in line for line in answer.export.footer if line.startswith("MCD")) != (cause == "covid"):
        raise PullError("WONDER's reply does not show the causes that were asked for")
    _store(answer, folder / f"wonder_weekly_{cause}")


def _history(api: Api, database: str, years: Sequence[int], client: Client, folder: Path) -> None:
    if database == PROVISIONAL:  # A year that WONDER's data has not reached makes the whole query invalid.
        years = [year for year in years if year <= api.vintage(client)[0].year]
    if years:
        _store(api.ask(client, Query(database, (MONTH, SEX, AGE), years)), folder / "wonder_history")


def _diseases(api: Api, client: Client, folder: Path) -> None:
    query = Query(FINAL, (MONTH, SEX, AGE, UNDERLYING_LIST), _FINAL_YEARS, {UNDERLYING_LIST: _DISEASES})
    export = api.ask(client, query).export
    if not (column := export.find("icd_10_113_cause_list", "ucd_icd_10_113_cause_list")):
        raise PullError("WONDER's reply is not grouped by cause, as was asked")
    # A reply may echo the list's entries as bare numbers. The reader needs their labels, which hold the ICD-10 codes.
    labelled = f"ICD-10 113 Cause List: {'; '.join(export.rows[column].unique(maintain_order=True))}"
    footer = tuple(labelled if _CAUSE_FILTER.match(line) else line for line in export.footer)
    _store(Answer(replace(export, footer=footer), reply=None), folder / "wonder_diseases")


def _external_causes(api: Api, client: Client, folder: Path) -> None:
    chapter = ICD_CODES[EXTERNAL]
    answer = api.ask(client, Query(FINAL, (MONTH, SEX, AGE), _FINAL_YEARS, {UNDERLYING_CODES: [chapter]}))
    if not any(_CAUSE_FILTER.match(line) and chapter in line for line in answer.export.footer):
        raise PullError("WONDER's reply does not show the causes that were asked for")
    _store(answer, folder / "wonder_external_causes")


def _store(answer: Answer, stem: Path) -> None:
    """Writes the reply as it came, or else the file that the web form would have exported.

    Either keeps WONDER's date, at which the readers cut off the weeks and months that have not ended.
    """
    if answer.reply:
        stem.with_suffix(".xml").write_bytes(answer.reply)
        return
    export = answer.export
    with stem.with_suffix(".txt").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", quoting=csv.QUOTE_ALL)
        writer.writerow(["Notes", *export.headers.values()])
        writer.writerows(["", *row] for row in export.rows.select(list(export.headers)).iter_rows())
        writer.writerows([line] for line in export.footer)
