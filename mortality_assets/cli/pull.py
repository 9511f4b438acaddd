"""`mortality pull`."""

import sys
from collections.abc import Collection
from typing import Annotated, get_args

import typer

from mortality_assets.cli.alarms import print_alarm
from mortality_assets.cli.build import build_with_summary
from mortality_assets.cli.report import write_report
from mortality_assets.cli.terminal import counted, errors, out
from mortality_assets.home import Home
from mortality_assets.settings.pull import PullSettings, Service

_SERVICES: tuple[str, ...] = get_args(Service)


def _service(name: str) -> str:
    if name not in _SERVICES:
        raise typer.BadParameter(f"'{name}' is not one of {', '.join(_SERVICES)}")
    return name


def command(
    only: Annotated[
        list[str] | None,
        typer.Option(parser=_service, metavar="SERVICE", help=f"One of {', '.join(_SERVICES)}. May be repeated."),
    ] = None,
    skip: Annotated[
        list[str] | None, typer.Option(parser=_service, metavar="SERVICE", help="Leave a service out. un is 271 MB.")
    ] = None,
    accept_wonder_terms: Annotated[
        bool, typer.Option("--accept-wonder-terms", help="Agree, once, to https://wonder.cdc.gov/datause.html.")
    ] = False,
    build: Annotated[bool, typer.Option(help="--no-build stops once the files are stored.")] = True,
    list_only: Annotated[bool, typer.Option("--list", help="Print each download's manual route, and stop.")] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Send each service one small request, say what works, and stop.")
    ] = False,
    report: Annotated[bool, typer.Option(help="--no-report builds without writing report.html.")] = True,
) -> None:
    """Download what this home lacks, and build. What fails is listed with its manual route; the exit code is then 1."""
    from mortality_assets.engine.shelf import Shelf
    from mortality_assets.pull import wonder_terms, world
    from mortality_assets.pull.run import catalogue, usual_services

    if check and list_only:
        raise typer.BadParameter("give --check or --list, not both")
    home = Home.locate()
    settings = home.settings()[PullSettings]
    services = set(only or usual_services(home, settings)) - set(skip or ())
    if list_only:
        for item in catalogue(home, settings, Shelf(home).records):
            if item.service in services:
                out.print(f"{item.service} {item.name}: {item.by_hand}")
        return
    if not wonder_terms.has_agreed(home) and (accept_wonder_terms or ("wonder" in services and sys.stdin.isatty())):
        errors.print(wonder_terms.RESTRICTIONS)
        if accept_wonder_terms or typer.confirm("Do you agree?", err=True):
            wonder_terms.agree(home)
    if check:
        succeeded = _check(home, services)
    else:
        if only and "world" in services:
            world.ask_for(home)
        succeeded = _pull(home, services, build=build, report=report)
    if not succeeded:
        raise typer.Exit(1)


def _check(home: Home, services: Collection[str]) -> bool:
    from mortality_assets.pull.check import check

    succeeded = True
    for finding in check(home, services, say=errors.print):
        verdict, style = ("works", None) if finding.works else ("FAILS", "red" if finding.fails_a_pull else "yellow")
        out.print(f"{finding.service:<9}{verdict}  {finding.detail}", style=style)
        if not finding.works:
            out.print(f"{'':<16}{finding.advice}.")
        succeeded = succeeded and not finding.fails_a_pull
    return succeeded


def _pull(home: Home, services: Collection[str], *, build: bool, report: bool) -> bool:
    """Builds this week's results first, so that they neither wait for the slow downloads nor fail with them."""
    from mortality_assets.engine.shelf import Shelf
    from mortality_assets.pull.results import problems, remarks, stored_tables
    from mortality_assets.pull.run import REPORT, pull
    from mortality_assets.pull.watch import quiet_sources

    alarm: list[str] = []

    def publish() -> None:
        nonlocal alarm
        if build and Shelf(home).releases:
            alarm = build_with_summary(home)
            if report:
                write_report(home, out=home.root / REPORT)

    results = pull(home, services=services, late=False, say=errors.print)
    try:
        if came_first := stored_tables(results):
            publish()
        late = pull(home, services=services, late=True, say=errors.print)
        results += late
        count, failed = len(stored_tables(results)), sum(bool(result.problem) for result in results)
        news = f"{counted(count, 'new file')} stored" if count else "Nothing new was stored"
        out.print(f"{news}; {counted(failed, 'download')} failed." if failed else f"{news}.")
        if stored_tables(late) or not came_first:
            publish()
    finally:
        for warning in (*remarks(results), *quiet_sources(home)):
            errors.print(f"Warning: {warning}", style="yellow")
        if failures := problems(results):
            errors.print("\nCould not get the following. Pull again, or get them by hand and `mortality import` them.")
            errors.print("\n".join(failures), style="red")
        print_alarm(alarm)
    return not failures
