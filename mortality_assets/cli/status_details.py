"""What `mortality status --all` adds to the summary."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mortality_assets.cli.terminal import counted, out, span

if TYPE_CHECKING:
    from mortality_assets.engine.status import Status


def print_details(status: "Status", damage: Sequence[str], quiet: Sequence[str]) -> None:
    """Every release, input, stale asset, empty table, problem and caveat."""
    releases = status.state.shelf.releases
    _section("Releases", [" ".join(map(str, releases))] if releases else [])
    _section("Damaged raw files", damage)
    _section("Quiet sources", quiet)
    _inputs(status)
    stale = sorted({name.partition(":")[0] for name in status.stale})
    _section("Stale assets", [", ".join(stale)] if stale else [])
    _empty_tables(status)
    _failed_checks(status)
    for release in releases:
        _section(f"Caveats, release {release}", [f"{name}: {note}" for name, note in status.notes(release)])
    out.print()


def _section(title: str, lines: Sequence[str]) -> None:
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


def _empty_tables(status: "Status") -> None:
    lines = []
    for reason, tables in status.absent().items():
        lines += [f"{', '.join(tables)} ({span(set().union(*tables.values()))})", f"    {reason}"]
    _section("Empty tables", lines)


def _failed_checks(status: "Status") -> None:
    lines = []
    for check, failures in sorted(status.failed_checks().items(), key=lambda item: item[0].severity != "error"):
        lines.append(f"{check.severity}: {check.name} ({span(failures)})")
        lines += [f"    {release}: {problem}" for release, found in reversed(failures.items()) for problem in found]
    _section("Failed checks", lines)
