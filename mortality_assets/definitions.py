"""Dagster's entry point."""

import dagster as dg

from mortality_assets.automation.assets import STORE, dagster_assets
from mortality_assets.automation.io_manager import duckdb_store
from mortality_assets.automation.jobs import build_job
from mortality_assets.automation.versions import current_state
from mortality_assets.discovery import instances

_AUTOMATION = "mortality_assets.automation"

defs = dg.Definitions(
    assets=dagster_assets(current_state()),
    jobs=[build_job, *instances(_AUTOMATION, dg.JobDefinition)],
    schedules=instances(_AUTOMATION, dg.ScheduleDefinition),
    sensors=instances(_AUTOMATION, dg.SensorDefinition),
    resources={STORE: duckdb_store()},
    executor=dg.in_process_executor,
)
