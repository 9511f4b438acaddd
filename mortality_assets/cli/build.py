"""`mortality build`."""

from collections import Counter
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_assets.cli.alarms import alarm_lines, print_alarm
from mortality_assets.cli.terminal import SIMULATED, Demo, counted, errors, iso_date, out, progress, span
from mortality_assets.errors import MortalityError
from mortality_assets.home import Home

if TYPE_CHECKING:
    from mortality_assets.engine.session import Session

_LAST_BUILD = "last_build"


def command(
    release: Annotated[
        date | None, typer.Option(parser=iso_date, metavar="DATE", help="Build only this release, and what it needs.")
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if a check of severity error fails.")] = False,
    demo: Demo = False,
) -> None:
    """Compute what is missing or stale, as a Dagster run, and publish the database."""
    alarm = build_with_summary(Home.locate(demo=demo), release)
    print_alarm(alarm)
    if alarm and strict:
        raise typer.Exit(1)


def run_build(home: Home, release: date | None = None) -> None:
    """Builds, with progress, a summary, and last any failed check of severity error."""
    print_alarm(build_with_summary(home, release))


def build_with_summary(home: Home, release: date | None = None) -> list[str]:
    """Builds, and returns the lines for `print_alarm`, which is to come last. If nothing is stale, no run starts."""
    if release is None and (last := _as_last_time(home)):
        if last["simulated"]:
            errors.print(SIMULATED, style="yellow")
        out.print("Nothing is stale. No run started.")
        return list(last["alarm"])

    from mortality_assets.engine.nodes import tables
    from mortality_assets.engine.plan import plan
    from mortality_assets.engine.session import open_session
    from mortality_assets.engine.status import status_of

    with open_session(home, on_wait=lambda: errors.print("Waiting for another build to finish...")) as session:
        if not session.state.shelf.releases:
            raise MortalityError(f"{home.root} has no release yet. Run `mortality pull` or `mortality import PATH`")
        if session.state.shelf.simulated:
            errors.print(SIMULATED, style="yellow")
        todo = plan(session.state, release)
        if not todo.tables:
            out.print(f"Nothing is stale. {f'Published {home.database}' if session.publish() else 'No run started.'}")
            return _alarm(session, release)

        from mortality_assets.automation.instance import open_instance
        from mortality_assets.automation.jobs import run_plan

        todo = session.narrow(todo)
        out.print(f"Building {counted(len(todo.tables), 'asset')} for {span(todo.releases)}")
        with open_instance(home) as instance, progress("Building", len(todo.tables) * len(todo.releases)) as advance:
            run_plan(session, instance, todo, lambda table, day: advance(f"{table.name} {day}"))
        tally = Counter(o.how == "computed" for (name, _), o in session.builder.outcomes.items() if name in tables())
        status, alarm = status_of(home, session.state), _alarm(session, release)
    out.print(f"{counted(tally[True], 'partition')} computed, {tally[False]:,} reused. Published {home.database}")
    remarks = [counted(len(status.failed_checks()), "check") + " failed"] if status.failed_checks() else []
    remarks += ["some tables are empty for lack of input"] if status.absent() else []
    remarks += ["other releases are stale"] if status.stale else []
    if remarks:
        out.print(f"See `mortality status`: {'; '.join(remarks)}.", style="yellow")
    return alarm


def _alarm(session: "Session", release: date | None) -> list[str]:
    """The alarm's lines. After a whole build they are kept, for the next one to repeat if nothing has changed."""
    lines = alarm_lines(session.state, release)
    if release is None and not session.state.stale():
        session.remember(_LAST_BUILD, {"alarm": lines, "simulated": session.state.shelf.simulated})
    return lines


def _as_last_time(home: Home) -> dict[str, Any] | None:
    """What the last build kept, if its inputs and both databases are still the same. This needs no graph."""
    from mortality_assets.staleness import inputs_stamp, recall
    from mortality_assets.store.database import work_path
    from mortality_assets.store.publishing import is_as_published, sound_snapshot

    if (last := recall(home, _LAST_BUILD, inputs_stamp(home))) and (snapshot := sound_snapshot(home)):
        copies = (snapshot, work_path(home))
        has_log = any(Path(f"{path}.wal").exists() for path in (home.database, *copies))
        if not has_log and all(path.exists() and is_as_published(home, path) for path in copies):
            return dict(last)
    return None
