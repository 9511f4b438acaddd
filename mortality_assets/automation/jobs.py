"""The job that builds assets, and running it from the command line."""

import dagster as dg

from mortality_assets.automation.assets import STORE, dagster_assets
from mortality_assets.automation.event_log import kept_open
from mortality_assets.automation.instance import range_tags, sync_partitions
from mortality_assets.automation.io_manager import OnPartition, duckdb_store
from mortality_assets.automation.metadata import prepare_charts
from mortality_assets.engine.plan import Plan
from mortality_assets.engine.session import Session
from mortality_assets.errors import MortalityError

build_job = dg.define_asset_job(
    "build", description="Builds the chosen releases, reusing every result that is still valid, then publishes."
)


def run_tags(session: Session, todo: Plan) -> dict[str, str]:
    """The run's range of releases, and a label if its data is simulated."""
    return range_tags(todo.releases) | ({"data": "SIMULATED"} if session.state.shelf.simulated else {})


def run_plan(
    session: Session, instance: dg.DagsterInstance, todo: Plan, on_partition: OnPartition = lambda table, release: None
) -> str:
    """Carries out a plan as one run in this process, and returns the run's id."""
    todo = session.narrow(todo)
    prepare_charts(todo.tables)
    sync_partitions(instance, session.state.shelf.releases)
    definitions = dg.Definitions(
        assets=dagster_assets(session.state, only=todo.tables),
        jobs=[build_job],
        resources={STORE: duckdb_store(session, on_partition)},
    )
    result = execute(definitions, instance, todo, run_tags(session, todo))
    if not result.success:
        causes = map(_cause, result.get_step_failure_events())
        raise MortalityError("\n".join([*causes, f"Run {result.run_id} did not finish, and nothing was published"]))
    return result.run_id


def execute(
    definitions: dg.Definitions, instance: dg.DagsterInstance, todo: Plan, tags: dict[str, str]
) -> dg.ExecuteInProcessResult:
    """Runs the job `build` quietly. The instance's partitions must be in step with the releases."""
    with kept_open(instance):
        return definitions.resolve_job_def(build_job.name).execute_in_process(
            instance=instance,
            asset_selection=[dg.AssetKey(table.name) for table in todo.tables],
            tags=tags,
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            raise_on_error=False,
        )


def _cause(event: dg.DagsterEvent) -> str:
    failure = event.step_failure_data
    if failure.user_failure_data and failure.user_failure_data.description:
        return failure.user_failure_data.description
    return (failure.error.cause or failure.error).message.strip() if failure.error else "The run failed"
