"""The published tables that describe the store itself."""

from datetime import date
from functools import partial

import polars as pl

from mortality_assets.engine.failures import doubts
from mortality_assets.engine.fingerprints import State
from mortality_assets.engine.nodes import nodes, tables
from mortality_assets.graph import Check, Column, count, day, flag, text
from mortality_assets.graph.columns import RELEASE_DATE
from mortality_assets.sources.registry import sources
from mortality_assets.store.catalog import Listing

_timestamp = partial(Column, pl.Datetime, "TIMESTAMP")
_ASSET = text("asset", "The asset, which is also the table's name.")
_STALE = flag("stale", "Whether its inputs, settings or code had changed when the database was published.")

Stale = dict[str, set[date]]


def listings(state: State, stale: Stale) -> list[Listing]:
    """Releases, ledger, checks, results in doubt, input files and settings."""
    checked = [_checks(state, stale), _in_doubt(state)]
    return [_releases(state, stale), _ledger(state, stale), *checked, _inputs(state), _settings(state)]


def _releases(state: State, stale: Stale) -> Listing:
    behind = set().union(*stale.values())
    return Listing(
        "releases",
        "Every imported release.",
        [
            RELEASE_DATE,
            flag("simulated", "Whether the data is the simulated sample, and not CDC's."),
            flag("up_to_date", "Whether every table was built for this release from the current inputs and settings."),
        ],
        [(release, state.shelf.simulated, release not in behind) for release in state.shelf.releases],
    )


def _ledger(state: State, stale: Stale) -> Listing:
    return Listing(
        "ledger",
        "One row for each stored partition: what it was computed from, and when.",
        [
            RELEASE_DATE,
            _ASSET,
            text("fingerprint", "A hash of the code, settings and inputs behind the partition."),
            _timestamp("computed_at", "When it was computed, in UTC. Releases that share a result share this time."),
            count("row_count", "Its number of rows."),
            text("absent", "Why it is empty, where an input is missing."),
            text("notes", "Its caveats, one to a line."),
            _STALE,
        ],
        [
            (
                *(release, name, entry.fingerprint, entry.computed_at, entry.row_count, entry.absent),
                *("\n".join(entry.notes) or None, release in stale.get(name, ())),
            )
            for (name, release), entry in sorted(state.ledger.items())
            if name in tables()
        ],
    )


def _checks(state: State, stale: Stale) -> Listing:
    return Listing(
        "check_results",
        "The result of each asset check, for each partition that has data.",
        [
            RELEASE_DATE,
            _ASSET,
            text("check_name", "The check."),
            text("severity", "warning or error."),
            flag("passed", "Whether it found no problem."),
            text("problems", "What it found, one problem to a line."),
            _STALE,
        ],
        [
            (
                *(release, check.table.name, check.function.__name__, check.severity, not entry.notes),
                *("\n".join(entry.notes) or None, release in stale.get(check.name, ())),
            )
            for check in nodes()
            if isinstance(check, Check)
            for release in state.shelf.releases
            if (entry := state.ledger.get((check.name, release))) and not entry.absent
        ],
    )


def _in_doubt(state: State) -> Listing:
    return Listing(
        "results_in_doubt",
        "Each partition that rests on a failed check of severity error, with that check. Normally it is empty.",
        [
            RELEASE_DATE,
            _ASSET,
            text("panel", "The panel in doubt, or the dataset of your own. Null if all of the asset is."),
            text("place", "The place in doubt, up to any comma in its name. Null if every place is."),
            text("checked_asset", "The table whose check failed: the asset, or one that it was computed from."),
            text("check_name", "The check."),
            day("failed_in", "The release in which it failed: this one, or the newest of those that it learns from."),
            text("first_problem", "The first problem found. check_results has them all."),
            count("problems", "The number of problems found."),
        ],
        [
            (
                *(doubt.release, doubt.table.name, doubt.reach.panel, doubt.reach.place),
                *(doubt.reach.check.table.name, doubt.reach.check.function.__name__),
                *(doubt.failed_in, doubt.problems[0], len(doubt.problems)),
            )
            for doubt in doubts(state)
        ],
    )


def _inputs(state: State) -> Listing:
    return Listing(
        "input_files",
        "The raw files that each release sees.",
        [
            RELEASE_DATE,
            text("dataset", "The kind of input."),
            text("title", "What the dataset holds."),
            day("data_as_of", "The file's date. Null for an undated reference input."),
            text("part", "Which part of the dataset the file holds, such as a range of years."),
            text("sha256", "The file's hash, which is its name in raw/files."),
            text("origin", "Where the file came from."),
            text("credit", "Publisher and licence."),
        ],
        [
            (
                *(release, source.name, source.title, record.as_of, record.part, record.sha256, record.origin),
                "Simulated by mortality-assets" if record.simulated else source.credit,
            )
            for release in state.shelf.releases
            for source in sources().values()
            for record in state.shelf.seen_of(source, release)
        ],
    )


def _settings(state: State) -> Listing:
    values = state.settings.flat()
    return Listing(
        "settings",
        "The settings in force when the database was published. They are behind every release that is up to date.",
        [RELEASE_DATE, text("key", "section.key, as in settings.toml."), text("value", "The value, as text or JSON.")],
        [(release, key, value) for release in state.shelf.releases for key, value in values.items()],
    )
