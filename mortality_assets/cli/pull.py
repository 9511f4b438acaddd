"""`mortality pull`."""

import sys
from collections import Counter
from typing import Annotated, get_args

import typer

from mortality_assets.cli.build import run_build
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
    build: Annotated[bool, typer.Option(help="Build and publish afterwards.")] = True,
    list_only: Annotated[bool, typer.Option("--list", help="Print each download's manual route, and stop.")] = False,
) -> None:
    """Download what this home lacks, and build. What fails is listed with its manual route; the exit code is then 1."""
    from mortality_assets.engine.shelf import Shelf
    from mortality_assets.pull import wonder
    from mortality_assets.pull.run import catalogue, problems, pull
    from mortality_assets.pull.watch import quiet_sources

    home = Home.locate()
    settings = home.settings()[PullSettings]
    services = set(only or set(_SERVICES) - set(settings.skip)) - set(skip or ())
    if list_only:
        for item in catalogue(home, settings, Shelf(home).records):
            if item.service in services:
                out.print(f"{item.service} {item.name}: {item.by_hand}")
        return
    if not wonder.has_agreed(home) and (accept_wonder_terms or ("wonder" in services and sys.stdin.isatty())):
        errors.print(wonder.RESTRICTIONS)
        if accept_wonder_terms or typer.confirm("Do you agree?", err=True):
            wonder.agree(home)

    results = pull(home, services=services, say=errors.print)
    tally = Counter(table.outcome for result in results for table in result.tables)
    failed = sum(bool(result.problem) for result in results)
    news = f"{counted(tally['stored'], 'new file')} stored" if tally["stored"] else "Nothing new was stored"
    out.print(f"{news}; {counted(failed, 'download')} failed." if failed else f"{news}.")
    try:
        if build and Shelf(home).releases:
            run_build(home)
    finally:
        for warning in quiet_sources(home):
            errors.print(f"Warning: {warning}", style="yellow")
        if failed:
            errors.print("\nCould not get the following. Pull again, or get them by hand and `mortality import` them.")
            errors.print("\n".join(problems(results)), style="red")
    if failed:
        raise typer.Exit(1)
