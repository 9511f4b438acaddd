"""The DuckDB IO manager. It locks the home for as long as a step builds, or an asset of your own loads an input."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date

import dagster as dg
import polars as pl

from mortality_assets.automation.instance import fail_killed_run, note_run
from mortality_assets.engine.nodes import tables
from mortality_assets.engine.session import Session, open_session
from mortality_assets.graph import Table
from mortality_assets.home import Home

OnPartition = Callable[[Table, date], object]


class DuckDBStore(dg.IOManager):
    """Gives the tables' step its session, and gives their rows to other assets."""

    def __init__(self, session: Session | None, on_partition: OnPartition) -> None:
        self._session = session
        self.on_partition = on_partition

    @contextmanager
    def session(self, instance: dg.DagsterInstance, run_id: str, log: logging.Logger) -> Iterator[Session]:
        """The session that the run was given, or else one on `$MORTALITY_HOME`."""
        with ExitStack() as stack:
            session = self._session or stack.enter_context(_open(log))
            fail_killed_run(session.home, instance)
            note_run(session.home, run_id)
            stack.callback(note_run, session.home, None)
            yield session

    def handle_output(self, context: dg.OutputContext, obj: object) -> None:
        """Takes nothing: the tables' step has stored its rows by the time it has an output."""
        if obj is not None:
            raise dg.Failure(f"{context.name}: the store keeps only declared tables. Use another IO manager")

    def load_input(self, context: dg.InputContext) -> pl.DataFrame:
        """A table's partitions, with `release_date`, for a Dagster asset of your own. Stale ones are built first."""
        table = tables()[context.asset_key.path[-1]]
        releases = sorted(map(date.fromisoformat, context.asset_partition_keys))
        with _open(context.log) as session:
            session.materialise(table, releases)
            frames = [
                session.results.frame(table, session.state.ledger[table.name, day]).with_columns(release_date=day)
                for day in releases
            ]
            session.publish()
        return pl.concat(frames) if frames else pl.DataFrame(schema={**table.schema, "release_date": pl.Date})


@contextmanager
def _open(log: logging.Logger) -> Iterator[Session]:
    with open_session(Home.locate(), on_wait=lambda: log.info("Waiting for another build to finish")) as session:
        yield session


def duckdb_store(
    session: Session | None = None, on_partition: OnPartition = lambda table, release: None
) -> dg.IOManagerDefinition:
    """The IO manager, on a session that is already open or else on `$MORTALITY_HOME`."""
    return dg.IOManagerDefinition(lambda context: DuckDBStore(session, on_partition), description=__doc__)
