"""The questions that a schedule asks before it starts a run: is there anything new, and has a source gone quiet?"""

from dataclasses import dataclass
from datetime import date

from mortality_assets.errors import InputError
from mortality_assets.home import Home
from mortality_assets.pull import socrata
from mortality_assets.pull.client import Client
from mortality_assets.pull.errors import PullError
from mortality_assets.pull.item import today
from mortality_assets.pull.journal import Journal
from mortality_assets.pull.run import catalogue, usual_services
from mortality_assets.pull.wonder_terms import has_agreed
from mortality_assets.settings.pull import LiveSettings, PullSettings
from mortality_assets.sources.wonder.weekly import WONDER_WEEKLY
from mortality_assets.store.raw import RawStore

_LIVE = {
    socrata.LIVE: "deaths by state",
    socrata.BROAD_AGES: "deaths by broad age",
    WONDER_WEEKLY.name: "deaths by sex and age",
}
_HURRIED = {"attempts": 1, "timeout_seconds": 10}
"""Dagster gives a schedule a minute to decide."""
_RETRY_DAYS = 6
"""A download that failed makes the next week's pull due."""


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
    # Delphi only fills gaps, so it waits for a run that something else starts.
    services, remarks = set(usual_services(home, settings)) - {"delphi"}, []
    if "wonder" in services and not has_agreed(home):
        services.remove("wonder")
        remarks.append("WONDER is not asked until you run `mortality pull --accept-wonder-terms`")
    with Client(settings.model_copy(update=_HURRIED)) as client:
        for item in catalogue(home, settings, stored):
            if item.service not in services or (releases_only and not item.daily):
                continue
            last = journal.last(item)
            if not item.version:
                if not last or (last.outcome != "imported" and (today() - last.day).days >= _RETRY_DAYS):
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
                news = f"was updated on {version[:10]}" if item.daily else "may have changed"
                return Look(f"{item.name} {news}", remarks)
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
