"""The code versions that make Dagster's marks of staleness the ledger's.

Dagster marks a partition whose recorded code version is not the asset's, and does not pass the mark downstream. So an
asset's version covers all that makes every one of its releases stale at once: its code, the settings that it reads,
its undated files, and the same of everything upstream.
"""

from mortality_assets.engine.code_version import remember_in
from mortality_assets.engine.fingerprints import State, digest
from mortality_assets.engine.nodes import parents, sources_of, tables
from mortality_assets.engine.shelf import Shelf
from mortality_assets.errors import MortalityError
from mortality_assets.graph import Table
from mortality_assets.home import Home
from mortality_assets.sources.base import Dating


def current_state() -> State | None:
    """The home's settings and files, without its ledger. None if they cannot be read: the UI must load even so."""
    home = Home.locate()
    try:
        remember_in(home)
        return State(Shelf(home), home.settings(), {})
    except (MortalityError, OSError):
        return None


def asset_versions(state: State) -> dict[Table, str]:
    """Each table's `code_version`."""
    versions: dict[Table, str] = {}
    for table in tables().values():
        undated = [
            f"{record.dataset} {record.part} {record.sha256} {record.member}"
            for source in sources_of(table)
            for record in state.shelf.records
            if record.dataset == source.name and (source.dating is Dating.REFERENCE or not record.as_of)
        ]
        versions[table] = digest([state.recipe(table), *undated, *(versions[parent] for parent in parents(table))])[:16]
    return versions
