"""The questions that a schedule asks before it starts a run: is there anything new, and has a source gone quiet?"""

from dataclasses import dataclass
from datetime import date

from mortality_assets.errors import InputError
from mortality_assets.home import Home
from mortality_assets.pull import socrata, wonder
from mortality_assets.pull.client import Client, PullError
from mortality_assets.pull.item import today
from mortality_assets.pull.journal import Journal
from mortality_assets.pull.run import catalogue
from mortality_assets.settings.pull import LiveSettings, PullSettings
from mortality_assets.sources.wonder.weekly import WONDER_WEEKLY
from mortality_assets.store.raw import RawStore

_LIVE = {socrata.LIVE: "deaths by state", WONDER_WEEKLY.name: "deaths by sex and age"}
_HURRIED = {"attempts": 1, "timeout_seconds": 10}
"""Dagster gives a schedule a minute to decide."""


@dataclass(frozen=True)
class Look:
    """Why a pull is due, if it is, and what could not be looked at."""

    due: str
    remarks: list[str]


def look(home: Home, *, releases_only: bool) -> Look:
    """Asks the publishers for their dates, and downloads no data.

    A live source that does not answer makes a pull due, since the pull is more patient and its failure shows as a run.
    """
    settings, stored = home.settings()[PullSettings], RawStore(home).in_force()
    journal = Journal(home, stored)
    skip = {*settings.skip, *(() if wonder.has_agreed(home) else ("wonder",))}
    remarks = ["WONDER is not asked until you run `mortality pull --accept-wonder-terms`"] * (skip != {*settings.skip})
    with Client(settings.model_copy(update=_HURRIED)) as client:
        for item in catalogue(home, settings, stored):
            if item.service in skip or (releases_only and not item.version):
                continue
            last = journal.last(item)
            if not item.version:
                if not last:
                    return Look(f"{item.name} has not been downloaded", remarks)
                continue
            try:
                version = item.version(client)
            except (PullError, InputError) as error:
                if item.live:
                    return Look(f"{item.name} could not be checked: {error}", remarks)
                remarks.append(f"{item.name} could not be checked: {error}")
                continue
            if last and (last.outcome, last.version) == ("refused", version):
                remarks.append(f"{item.name} of {version[:10]} was refused: `mortality pull` says why")
            elif not journal.has(item, version):
                return Look(f"{item.name} was updated on {version[:10]}", remarks)
    return Look("", remarks)


def quiet_sources(home: Home, day: date | None = None) -> list[str]:
    """A warning for each live source whose newest stored release is too old. It needs no network."""
    day, limit = day or today(), home.settings()[LiveSettings].quiet_days
    dates = sorted(
        (record.as_of, record.dataset)
        for record in RawStore(home).in_force()
        if record.as_of and record.dataset in _LIVE and record.part != "covid" and not record.simulated
    )
    return [
        f"{dataset} ({_LIVE[dataset]}) has gone quiet: its newest release here is of {as_of}, {age} days ago"
        for dataset, as_of in {dataset: as_of for as_of, dataset in dates}.items()
        if (age := (day - as_of).days) > limit
    ]
