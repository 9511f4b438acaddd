"""A spell of exclusive access to a home: compute, commit, publish."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from duckdb import DuckDBPyConnection

from mortality_assets import staleness
from mortality_assets.engine.builder import Builder, Outcome
from mortality_assets.engine.code_version import is_as_installed, remember_in, versions
from mortality_assets.engine.fingerprints import State, digest
from mortality_assets.engine.listings import Stale, listings
from mortality_assets.engine.nodes import checks, last_readers, nodes, tables
from mortality_assets.engine.plan import Plan, plan_for
from mortality_assets.engine.shelf import Shelf
from mortality_assets.errors import StoreError
from mortality_assets.graph import Table
from mortality_assets.graph.nodes import Node
from mortality_assets.home import Home
from mortality_assets.methods.threads import one_thread
from mortality_assets.store.catalog import macro_scripts, write_catalog
from mortality_assets.store.database import open_work, work_path
from mortality_assets.store.publishing import is_published, publish
from mortality_assets.store.results import Results


def signature(state: State, stale: Stale) -> str:
    """A hash of all that a published copy shows."""
    entries = sorted(f"{key} {entry.fingerprint} {entry.computed_at}" for key, entry in state.ledger.items())
    behind = sorted(f"{name} {sorted(days)}" for name, days in stale.items())
    files = [record.serial for record in state.shelf.records]
    catalog = [*macro_scripts(), versions().of_publishing().digest, *map(_described, nodes())]
    return digest([*entries, *behind, *files, state.settings.flat(), *catalog])


def stale_warning(stale: Stale) -> str | None:
    """What to tell a reader of results of which these are stale."""
    if not (assets := {name.partition(":")[0] for name in stale}):
        return None
    releases = set().union(*stale.values())
    where = f"release {min(releases)}" if len(releases) == 1 else f"{len(releases)} releases"
    count = "1 asset is" if len(assets) == 1 else f"{len(assets)} assets are"
    return f"Not up to date: {count} stale in {where}. Run `mortality build`."


def _described(node: Node) -> str:
    """Descriptions decide no result, but the published database shows them."""
    return f"{node.name} {node.description} {(node.group, node.stage, node.columns) if isinstance(node, Table) else ''}"


class Session:
    """The settings, files and results of a home, as they were when the lock was taken."""

    def __init__(self, home: Home, connection: DuckDBPyConnection) -> None:
        self.home = home
        remember_in(home)
        self._stamp = staleness.inputs_stamp(home)
        self._connection = connection
        self.results = Results(connection)
        self.state = State(Shelf(home), home.settings(), self.results.ledger)
        if lost := sorted({release for _, release in self.state.ledger} - set(self.state.shelf.releases)):
            raise StoreError(
                f"{home.raw}: the files of release {lost[0]} are gone ({len(lost)} in all). Restore them from a backup "
                f"or import them again. To go on without them and lose their results, delete {home.store}"
            )
        self.builder = Builder(self.state, self.results)
        self._declared = False

    def materialise(
        self, table: Table, releases: Sequence[date], on_release: Callable[[date], object] = lambda release: None
    ) -> None:
        """Makes a table and its checks valid for some releases, and stores them."""
        self._declare()
        spent = [read for read, reader in last_readers().items() if reader is table]
        with one_thread():
            for release in releases:
                for node in (table, *checks(table)):
                    self.builder.ensure(node, release)
                if table in spent:
                    self.results.cache.forget(table.name)
                on_release(release)
        for each in spent:
            self.results.cache.forget(each.name)
        self.results.commit()

    def narrow(self, todo: Plan) -> Plan:
        """Stores the partitions that are absent or equal to another release's, and returns what is left to compute.

        A panel without new data thus stays out of a run. If nothing is left, the plan is returned as it was.
        """
        self._declare()
        releases = set(todo.releases)
        self.state.stale(lambda node, release: release in releases and self.builder.reuse(node, release))
        self.results.commit()
        left = plan_for(self.state, releases)
        return left if left.tables else todo

    def publish(self) -> bool:
        """Publishes the stored results, unless the published copy has them. Returns whether it did."""
        self.results.commit()
        stale = self.state.stale()
        current = signature(self.state, stale)
        if is_new := bool(self.state.ledger) and not is_published(self.home, current):
            self._publish(stale, current)
        self.remember(staleness.WARNING, stale_warning(stale) or "")
        return is_new

    def remember(self, question: str, answer: object) -> None:
        """Keeps an answer for `staleness.recall`, if the published database shows this session's results."""
        if is_published(self.home, signature(self.state, self.state.stale())) and is_as_installed():
            staleness.remember(self.home, question, self._stamp, answer)

    def _publish(self, stale: Stale, current: str) -> None:
        self._declare()
        self.results.prune()
        write_catalog(self._connection, list(tables().values()), listings(self.state, stale))
        self._connection.execute("CHECKPOINT")
        self._connection.close()  # Windows cannot copy a database that is open.
        publish(self.home, work_path(self.home), current)

    def _declare(self) -> None:
        if not self._declared:
            self.results.declare(tables().values())
            self._declared = True


@contextmanager
def open_session(home: Home, *, wait: bool = True, on_wait: Callable[[], object] = lambda: None) -> Iterator[Session]:
    """Locks a home and opens it. `publish` is the last thing to do in a session."""
    with open_work(home, wait=wait, on_wait=on_wait) as connection:
        yield Session(home, connection)


def build(home: Home, *, only: Sequence[Table] | None = None, releases: Sequence[date] | None = None) -> list[Outcome]:
    """Computes and publishes without Dagster: everything, or some tables and their upstream.

    Returns the partitions that changed.
    """
    with open_session(home) as session:
        for table in tables().values() if only is None else only:
            session.materialise(table, session.state.shelf.releases if releases is None else releases)
        session.publish()
        return [outcome for outcome in session.builder.outcomes.values() if outcome.how != "unchanged"]
