"""A run's one step: builds the selected tables in order, tells Dagster of each, and publishes."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import dagster as dg
import duckdb

from mortality_assets.automation.event_log import kept_open
from mortality_assets.automation.io_manager import OnPartition
from mortality_assets.automation.metadata import prepare_charts
from mortality_assets.automation.mirror import UNIQUE_KEY, Event, Mirror, check_name, unique_key_result
from mortality_assets.engine.contract import RepeatedKey
from mortality_assets.engine.nodes import checks, parents, tables
from mortality_assets.engine.session import Session
from mortality_assets.graph import Check, Table


class Step:
    """A table that fails stops those downstream of it, and no other. Nothing is then published."""

    def __init__(self, context: dg.AssetExecutionContext, session: Session, on_partition: OnPartition) -> None:
        self._context, self._session, self._on_partition = context, session, on_partition
        self._releases = _releases(context, session)
        self._mirror = Mirror(session, context.instance)
        self._asset_keys, self._check_keys = context.selected_asset_keys, context.selected_asset_check_keys
        self._tables = {tables()[key.path[0]] for key in self._asset_keys}
        self._errors: dict[Table, Exception] = {}

    def run(self, *, force: bool) -> Iterator[Event | dg.Output[None]]:
        """The step's events."""
        selected = [*self._tables, *(check for table in tables().values() for check in self._checks(table))]
        if force:
            self._session.builder.forced.update(selected)
        prepare_charts(self._tables)
        with kept_open(self._context.instance):
            self._mirror.expect([node.name for node in selected], self._releases)
            yield from self._build_all()
            yield from self._mirror.catch_up(self._releases)
            self._mirror.save()
        if self._errors:
            causes = dict.fromkeys(f"{table.name}: {type(e).__name__}: {e}" for table, e in self._errors.items())
            raise dg.Failure("\n".join(causes)) from next(iter(self._errors.values()))
        if self._session.publish():
            self._context.log.info(f"Published {self._session.home.database}")

    def _build_all(self) -> Iterator[Event | dg.Output[None]]:
        wanted = self._tables | {tables()[key.asset_key.path[0]] for key in self._check_keys}
        stopped: set[Table] = set()
        for table in tables().values():
            if stopped.intersection(parents(table)):
                stopped.add(table)
            elif table in wanted:
                try:
                    self._session.materialise(table, self._releases, partial(self._on_partition, table))
                except (duckdb.FatalException, duckdb.IOException, duckdb.TransactionException):
                    raise
                except Exception as error:
                    self._context.log.exception(f"{table.name} failed")
                    self._errors[table] = error
                    stopped.add(table)
                    if isinstance(error, RepeatedKey):
                        yield unique_key_result(table, str(error))
                else:
                    yield from self._announce(table)

    def _announce(self, table: Table) -> Iterator[Event | dg.Output[None]]:
        key = dg.AssetKey(table.name)
        has_result = any(not self._session.state.ledger[table.name, day].absent for day in self._releases)
        yield from self._mirror.upstream(table)
        if table in self._tables:
            if has_result and self._is_awaited(key):
                yield dg.Output(None, self._context.assets_def.get_output_name_for_asset_key(key))
            yield from self._mirror.table(table, self._releases)
        elif has_result and dg.AssetCheckKey(key, UNIQUE_KEY) in self._check_keys:
            yield unique_key_result(table)
        for check in self._checks(table):
            yield from self._mirror.check(check, self._releases)

    def _checks(self, table: Table) -> list[Check]:
        key = dg.AssetKey(table.name)
        return [check for check in checks(table) if dg.AssetCheckKey(key, check_name(check)) in self._check_keys]

    def _is_awaited(self, key: dg.AssetKey) -> bool:
        """Whether the run has an asset or a check of the user's own, which starts only after this table's output."""
        layer = self._context.job_def.asset_layer
        in_run = {*layer.executable_asset_keys, *layer.asset_graph.asset_check_keys}
        return bool(in_run.intersection(layer.get(key).child_entity_keys) - {*self._asset_keys, *self._check_keys})


def _releases(context: dg.AssetExecutionContext, session: Session) -> list[date]:
    """By date, not by Dagster's order of keys, in which a late release may not have its place yet."""
    if not context.has_partition_key and not context.has_partition_key_range:  # as the button Execute all launches it
        return session.state.shelf.releases
    span = context.partition_key_range
    known = {release.isoformat(): release for release in session.state.shelf.releases}
    if unknown := sorted({span.start, span.end} - set(known)):
        raise dg.Failure(f"There is no release of {unknown[0]}. Partitions come from `mortality import` and `pull`")
    if span.start > span.end:
        raise dg.Failure(f"The range {span.start} to {span.end} is reversed")
    return [release for key, release in known.items() if span.start <= key <= span.end]
