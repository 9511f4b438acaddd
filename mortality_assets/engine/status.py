"""How a home stands: its inputs, what is stale or empty, and what the checks found."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from mortality_assets import staleness
from mortality_assets.engine.code_version import is_as_installed, remember_in
from mortality_assets.engine.fingerprints import State
from mortality_assets.engine.nodes import checks, tables
from mortality_assets.engine.session import open_session, signature, stale_warning
from mortality_assets.engine.shelf import Shelf
from mortality_assets.errors import StoreError
from mortality_assets.graph import Check
from mortality_assets.home import Home
from mortality_assets.store.database import Busy
from mortality_assets.store.ledger import Ledger, read_ledger
from mortality_assets.store.publishing import is_published, sound_snapshot
from mortality_assets.store.query import QueryError, connect


@dataclass(frozen=True)
class Status:
    """A view of the ledger. While a build runs, it is the published one's."""

    state: State
    stale: dict[str, set[date]]
    building: bool
    published: bool

    def absent(self) -> dict[str, dict[str, list[date]]]:
        """For each reason, the tables that it leaves empty and their releases."""
        found: dict[str, dict[str, list[date]]] = defaultdict(lambda: defaultdict(list))
        for (name, release), entry in self._valid().items():
            if entry.absent and name in tables():
                found[entry.absent][name].append(release)
        return found

    def notes(self, release: date) -> list[tuple[str, str]]:
        """The caveats of a release's tables."""
        valid = self._valid()
        return [(name, note) for name in tables() if (name, release) in valid for note in valid[name, release].notes]

    def failed_checks(self) -> dict[Check, dict[date, tuple[str, ...]]]:
        """For each check that failed, its problems by release."""
        valid = self._valid()
        failures = {
            check: {
                day: entry.notes
                for day in self.state.shelf.releases
                if (entry := valid.get((check.name, day))) and entry.notes
            }
            for table in tables().values()
            for check in checks(table)
        }
        return {check: problems for check, problems in failures.items() if problems}

    def _valid(self) -> Ledger:
        return {
            key: entry for key, entry in sorted(self.state.ledger.items()) if key[1] not in self.stale.get(key[0], ())
        }


def status_of(home: Home, state: State, *, building: bool = False) -> Status:
    """The status of a state at hand."""
    stale = state.stale()
    return Status(state, stale, building, is_published(home, signature(state, stale)))


def status(home: Home) -> Status:
    """Reads a home without waiting for a build."""
    try:
        with open_session(home, wait=False) as session:
            return status_of(home, session.state)
    except Busy:
        return status_of(home, _published_state(home), building=True)


def published_warning(home: Home, stamp: str) -> str | None:
    """What `staleness.outdated` says, worked out in full and kept under its `stamp`."""
    state = _published_state(home)
    warning = stale_warning(state.stale()) if state.ledger else None
    if not warning and sound_snapshot(home) and not status_of(home, state).published:  # Macros read settings too.
        warning = "Not up to date: a setting, a file or the code has changed. Run `mortality build`."
    if is_as_installed():
        staleness.remember(home, staleness.WARNING, stamp, warning or "")
    return warning


def _published_state(home: Home) -> State:
    remember_in(home)
    ledger: Ledger = {}
    with suppress(StoreError, QueryError), connect(home) as connection:  # Perhaps nothing sound is published.
        ledger = read_ledger(connection)
    return State(Shelf(home), home.settings(), ledger)
