"""The job that builds assets, and running it from the command line."""

import uuid

import dagster as dg

from mortality_assets.automation.assets import STORE, dagster_assets
from mortality_assets.automation.instance import held_open, known_range, range_tags, sync_partitions
from mortality_assets.automation.io_manager import OnPartition, duckdb_store
from mortality_assets.automation.metadata import prepare_charts
from mortality_assets.engine.plan import Plan
from mortality_assets.engine.session import Session
from mortality_assets.errors import MortalityError
from mortality_assets.home import Home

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
    prepare_charts(table.name for table in todo.tables)
    sync_partitions(instance, session.state.shelf.releases)
    definitions = dg.Definitions(
        assets=dagster_assets(), jobs=[build_job], resources={STORE: duckdb_store(session, on_partition)}
    )
    result = execute(definitions, session.home, instance, todo, run_tags(session, todo))
    if not result.success:
        causes = dict.fromkeys(map(_cause, result.get_step_failure_events()))
        raise MortalityError("\n".join([*causes, f"Run {result.run_id} did not finish, and nothing was published"]))
    return result.run_id


def execute(
    definitions: dg.Definitions, home: Home, instance: dg.DagsterInstance, todo: Plan, tags: dict[str, str]
) -> dg.ExecuteInProcessResult:
    """Runs the job `build` quietly. The instance's partitions must be in step with the releases."""
    run_id = str(uuid.uuid4())
    keys = [release.isoformat() for release in todo.releases]
    with held_open(home, instance, run_id), known_range(dg.PartitionKeyRange(keys[0], keys[-1]), keys):
        return definitions.resolve_job_def(build_job.name).execute_in_process(
            instance=instance,
            run_id=run_id,
            asset_selection=[dg.AssetKey(table.name) for table in todo.tables],
            tags=tags,
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            raise_on_error=False,
        )


def _cause(event: dg.DagsterEvent) -> str:
    error = event.step_failure_data.error
    return f"{event.step_key}: {(error.cause or error).message.strip() if error else 'failed'}"
