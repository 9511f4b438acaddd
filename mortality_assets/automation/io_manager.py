"""The DuckDB IO manager. It holds the home's lock for a whole run, and publishes when the last step has succeeded."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import date

import dagster as dg
import polars as pl

from mortality_assets.automation.instance import fail_killed_run, note_run
from mortality_assets.automation.metadata import prepare_charts
from mortality_assets.engine.nodes import tables
from mortality_assets.engine.session import Session, open_session
from mortality_assets.graph import Table
from mortality_assets.home import Home

OnPartition = Callable[[Table, date], object]


class DuckDBStore(dg.IOManager):
    """Stores each step's partitions in one transaction."""

    def __init__(self, session: Session, on_partition: OnPartition) -> None:
        self.session = session
        self.on_partition = on_partition
        self.announced: set[tuple[str, date]] = set()
        """The partitions that this run has reported to Dagster."""
        self._waiting: set[str] | None = None

    def expect(self, steps: set[str]) -> None:
        """Says which steps the run has."""
        if self._waiting is None:
            self._waiting = steps
            prepare_charts(steps)

    def handle_output(self, context: dg.OutputContext, obj: Table) -> None:
        """Commits a step's rows and ledger entries. After the run's last step, publishes."""
        self.session.results.commit()
        if self._waiting is not None:
            self._waiting.discard(obj.name)
            if not self._waiting and self.session.publish():
                context.log.info(f"Published {self.session.home.database}")

    def load_input(self, context: dg.InputContext) -> pl.DataFrame:
        """A table's partitions, with `release_date`, for a Dagster asset of your own."""
        table = tables()[context.asset_key.path[-1]]
        releases = map(date.fromisoformat, context.asset_partition_keys)
        entries = [self.session.builder.ensure(table, release).entry for release in releases]
        return pl.concat(
            self.session.results.frame(table, entry).with_columns(release_date=pl.lit(entry.release_date))
            for entry in entries
        )


def duckdb_store(
    session: Session | None = None, on_partition: OnPartition = lambda table, release: None
) -> dg.IOManagerDefinition:
    """The IO manager, on a session that is already open or else on `$MORTALITY_HOME`."""

    def provide(context: dg.InitResourceContext) -> Iterator[DuckDBStore]:
        def waiting() -> None:
            if context.log:
                context.log.info("Waiting for another build to finish")

        with ExitStack() as stack:
            opened = session or stack.enter_context(open_session(Home.locate(), on_wait=waiting))
            if context.instance and context.run:
                fail_killed_run(opened.home, context.instance)
                note_run(opened.home, context.run.run_id)
                stack.callback(note_run, opened.home, None)
            yield DuckDBStore(opened, on_partition)

    # Dagster runs a generator as set-up and teardown, though its annotation does not say so.
    return dg.IOManagerDefinition(provide, description=__doc__)  # type: ignore[arg-type]
