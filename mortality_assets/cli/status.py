"""`mortality status`."""

from typing import TYPE_CHECKING, Annotated

import typer

from mortality_assets.cli.terminal import SIMULATED, Demo, counted, out, span
from mortality_assets.home import Home

if TYPE_CHECKING:
    from mortality_assets.engine.status import Status

_SHOWN = 3


def command(
    everything: Annotated[bool, typer.Option("--all", help="List every release, problem and caveat.")] = False,
    demo: Demo = False,
) -> None:
    """Show releases, missing inputs and how to get them, what is stale, and failed checks."""
    from mortality_assets.engine.status import status
    from mortality_assets.pull.watch import quiet_sources
    from mortality_assets.store.raw import RawStore

    home = Home.locate(demo=demo)
    current = status(home)
    releases = current.state.shelf.releases
    if current.state.shelf.simulated:
        out.print(SIMULATED, style="yellow")
    out.print(f"Home: {home.root}")
    out.print(f"Releases: {span(releases) if releases else 'none. Run `mortality pull` or `mortality import PATH`'}")
    if everything and releases:
        out.print(f"  {' '.join(map(str, releases))}")
    _section("Damaged raw files", RawStore(home).damage())
    _section("Quiet sources", quiet_sources(home))
    _inputs(current)
    if releases:
        _freshness(current)
        limit = None if everything else _SHOWN
        _empty_tables(current, limit)
        _failed_checks(current, limit)
        for release in releases if everything else releases[-1:]:
            _section(f"Caveats, release {release}", [f"{name}: {note}" for name, note in current.notes(release)])


def _section(title: str, lines: list[str]) -> None:
    if lines:
        out.print(f"\n{title}", style="bold")
        out.print("\n".join(f"  {line}" for line in lines))


def _inputs(status: "Status") -> None:
    from mortality_assets.sources.registry import sources

    present, missing = [], []
    for source in sources().values():
        records = [record for record in status.state.shelf.records if record.dataset == source.name]
        if records:
            newest = f", newest {records[-1].as_of}" if records[-1].as_of else ""
            present.append(f"{source.title}: {counted(len(records), 'file')}{newest}")
        else:
            missing.append(f"{source.title}. {source.how_to_get}")
    _section("Inputs", present)
    _section("Missing inputs", missing)


def _freshness(status: "Status") -> None:
    stale = {name.partition(":")[0] for name in status.stale}
    if status.building:
        out.print("\nA build is running. What follows describes the published database.")
    if stale:
        releases = set().union(*status.stale.values())
        _section(
            f"Stale: {counted(len(stale), 'asset')} in {span(releases)}. Run `mortality build`",
            [", ".join(sorted(stale))],
        )
    elif not status.published:
        out.print("\nNothing is stale, but the published database is not current. Run `mortality build`.")
    else:
        out.print("\nNothing is stale.")


def _empty_tables(status: "Status", limit: int | None) -> None:
    lines = []
    for reason, tables in status.absent().items():
        names = ", ".join(list(tables)[:limit]) + (
            f" and {len(tables) - limit} more" if limit and len(tables) > limit else ""
        )
        lines += [f"{names} ({span(set().union(*tables.values()))})", f"    {reason}"]
    _section("Empty tables", lines)


def _failed_checks(status: "Status", limit: int | None) -> None:
    lines = []
    errors_first = sorted(status.failed_checks().items(), key=lambda item: item[0].severity != "error")
    for check, failures in errors_first:
        problems = [f"    {release}: {problem}" for release, found in reversed(failures.items()) for problem in found]
        lines += [f"{check.severity}: {check.name} ({span(failures)})", *problems[:limit]]
        if limit and len(problems) > limit:
            lines.append(f"    and {len(problems) - limit:,} more (--all lists them)")
    _section("Failed checks", lines)
