"""The job that pulls and builds, and the two schedules that start it when there is something new."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import dagster as dg

from mortality_assets.atomic import write_atomically
from mortality_assets.automation.jobs import run_plan
from mortality_assets.engine.plan import plan
from mortality_assets.engine.session import open_session
from mortality_assets.errors import MortalityError
from mortality_assets.home import Home
from mortality_assets.pull.client import is_loopback, is_offline
from mortality_assets.pull.item import NEW_YORK
from mortality_assets.pull.results import problems, remarks, stored_tables
from mortality_assets.pull.run import REPORT, pull, usual_services
from mortality_assets.pull.watch import look, quiet_sources
from mortality_assets.pull.wonder_terms import has_agreed
from mortality_assets.settings import Settings
from mortality_assets.settings.pull import PullSettings
from mortality_assets.store.raw import RawStore

_LONGEST_PULL = timedelta(hours=6)
"""An older run that has not finished was killed, and must not hold back the next one."""


class PullConfig(dg.Config):
    """What a run looks at."""

    releases_only: bool = False
    """Only what CDC overwrites: not the history, the archive, or other publishers' files."""


@dataclass(frozen=True)
class Downloaded:
    """What the first step of a run tells the second."""

    releases_only: bool
    missed: str
    """The live sources that failed, and why."""


@dg.op
def download(context: dg.OpExecutionContext, config: PullConfig) -> dg.Output[Downloaded]:
    """Downloads and imports what this week's results need."""
    home = Home.locate()
    results = pull(home, releases_only=config.releases_only, late=False, say=context.log.info)
    quiet = quiet_sources(home)
    for warning in (*problems(results), *remarks(results), *quiet):
        context.log.warning(warning)
    stored = [table.message for table in stored_tables(results)]
    if not stored:
        context.log.info("Nothing new was stored")
    missed = [
        result for result in results if result.item.live and (result.item.service != "wonder" or has_agreed(home))
    ]
    metadata = {"stored": stored, "problems": problems(results), "quiet": quiet}
    return dg.Output(Downloaded(config.releases_only, "\n".join(problems(missed))), metadata=metadata)


@dg.op
def build_and_publish(context: dg.OpExecutionContext, downloaded: Downloaded) -> None:
    """Builds, then fetches and builds what can wait. Then fails if a live source was missed, so that it shows."""
    home = Home.locate()
    _publish(context, home)
    late = pull(home, releases_only=downloaded.releases_only, late=True, say=context.log.info)
    for warning in (*problems(late), *remarks(late)):
        context.log.warning(warning)
    if stored_tables(late):
        _publish(context, home)
    if downloaded.missed:
        raise dg.Failure(f"All else is built, but a live source was missed.\n{downloaded.missed}")


def _publish(context: dg.OpExecutionContext, home: Home) -> None:
    """Builds what is stale, as a run of the job `build`, and writes the home's report."""
    from mortality_assets.report import page  # Slow to load, and no other job needs it.
    from mortality_assets.report.compose import compose

    with open_session(home, on_wait=lambda: context.log.info("Waiting for another build")) as session:
        has_releases = bool(session.state.shelf.releases)
        if (todo := plan(session.state)).tables:
            context.log.info(f"Built and published by run {run_plan(session, context.instance, todo)}")
        else:
            session.publish()
            context.log.info("Nothing is stale")
    if has_releases:
        write_atomically(home.root / REPORT, page.render(compose(home, None)).encode())


@dg.job(name="pull", resource_defs={"io_manager": dg.mem_io_manager}, executor_def=dg.in_process_executor)
def pull_job() -> None:
    """Does what `mortality pull` does: downloads what is new, builds it, and publishes the database and the report."""
    build_and_publish(download())


def _is_simulated(home: Home) -> bool:
    return any(record.simulated for record in RawStore(home).records())


def _decide(context: dg.ScheduleEvaluationContext, releases_only: bool) -> dg.RunRequest | dg.SkipReason:
    home = Home.locate()
    if _is_simulated(home):
        return dg.SkipReason("This home holds simulated data, so nothing is pulled into it")
    recent = dg.RunsFilter(job_name=pull_job.name, created_after=datetime.now(UTC) - _LONGEST_PULL)
    if not all(run.is_finished for run in context.instance.get_runs(recent)):
        return dg.SkipReason("A pull is running")
    found, quiet = look(home, releases_only=releases_only), quiet_sources(home)
    for warning in quiet:
        context.log.warning(warning)
    if not found.due:
        return dg.SkipReason(". ".join([*(f"WARNING: {warning}" for warning in quiet), "Nothing new", *found.remarks]))
    context.log.info(f"A pull is due: {found.due}")
    return dg.RunRequest(run_config=dg.RunConfig({download.name: PullConfig(releases_only=releases_only)}))


def schedules(home: Home) -> tuple[dg.ScheduleDefinition, dg.ScheduleDefinition]:
    """On by default, except in a simulated home, or offline with a service that a pull needs at another machine."""
    try:
        settings, simulated = home.settings()[PullSettings], _is_simulated(home)
    except MortalityError:  # The UI must still load. Each tick then fails with this error.
        settings, simulated = Settings()[PullSettings], False
    needed = [service for service in usual_services(home, settings) if service != "delphi"]
    reachable = not is_offline() or all(is_loopback(settings.address(service)) for service in needed)
    status = dg.DefaultScheduleStatus.RUNNING if reachable and not simulated else dg.DefaultScheduleStatus.STOPPED

    def schedule(name: str, cron: str, description: str, *, releases_only: bool) -> dg.ScheduleDefinition:
        return dg.ScheduleDefinition(
            name=name,
            job=pull_job,
            cron_schedule=cron,
            execution_timezone=NEW_YORK.key,
            execution_fn=lambda context: _decide(context, releases_only),
            default_status=status,
            description=f"{description} Skips if nothing is new, and warns if a live source has gone quiet.",
        )

    return (
        schedule("wednesday_pull", settings.weekly_cron, "Pulls all that the home lacks.", releases_only=False),
        schedule("daily_check", settings.daily_cron, "Catches CDC's releases on other days.", releases_only=True),
    )


wednesday_pull, daily_check = schedules(Home.locate())
