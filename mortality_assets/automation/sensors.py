"""The sensor that keeps a home up to date."""

import json
import time
from datetime import UTC, datetime, timedelta

import dagster as dg

from mortality_assets.automation.instance import fail_killed_run, sync_partitions
from mortality_assets.automation.jobs import build_job, run_tags
from mortality_assets.automation.mirror import catch_up
from mortality_assets.engine.plan import plan
from mortality_assets.engine.session import Session, open_session, signature
from mortality_assets.home import Home
from mortality_assets.store.database import Busy

_RETRY_SECONDS = 3600
_CATCH_UP_SECONDS = 20
"""Dagster gives a sensor a minute. The next tick goes on where this one stopped."""
_STARTUP = timedelta(minutes=5)
_IN_FLIGHT = [dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]


@dg.sensor(job=build_job, minimum_interval_seconds=30, default_status=dg.DefaultSensorStatus.RUNNING)
def rebuild_stale(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
    """Adds a partition for each new release, and builds whatever a changed file, setting or method has made stale."""
    try:
        with open_session(Home.locate(), wait=False) as session:
            return _request(context, session)
    except Busy:
        return dg.SkipReason("A build is running")


def _request(context: dg.SensorEvaluationContext, session: Session) -> dg.RunRequest | dg.SkipReason:
    fail_killed_run(session.home, context.instance)
    sync_partitions(context.instance, session.state.shelf.releases)
    if context.instance.get_runs_count(dg.RunsFilter(statuses=_IN_FLIGHT, updated_after=datetime.now(UTC) - _STARTUP)):
        return dg.SkipReason("A run is starting")
    todo = plan(session.state)
    if not todo.tables:
        catch_up(session, context.instance, seconds=_CATCH_UP_SECONDS)
        return dg.SkipReason("Published the stored results" if session.publish() else "Nothing is stale")
    todo = session.narrow(todo)
    current = signature(session.state, session.state.stale())
    tried, when = json.loads(context.cursor or '["", 0]')
    if tried == current and time.time() - when < _RETRY_SECONDS:
        return dg.SkipReason("The last run for these same changes failed. It is tried again hourly: see its log")
    context.update_cursor(json.dumps([current, time.time()]))
    return dg.RunRequest(asset_selection=[dg.AssetKey(t.name) for t in todo.tables], tags=run_tags(session, todo))
