"""`mortality status`."""

import textwrap
from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from mortality_assets.cli.terminal import SIMULATED, Demo, counted, out, span
from mortality_assets.home import Home

if TYPE_CHECKING:
    from mortality_assets.engine.status import Status

_ANALYSES = {
    "by sex and age": "actual_to_expected",
    "by state": "state_actual_to_expected",
    "population correction": "corrected_expected_deaths",
    "causes": "national_cause_excess",
    "causes by age": "cause_excess",
    "life expectancy": "life_expectancy_change",
}
"""The papers' analyses, each with the table that shows whether it works."""
_PROBLEMS_SHOWN = 3
_LINES_EACH = 2


def command(
    everything: Annotated[
        bool, typer.Option("--all", help="Also list every release, input, empty table, problem and caveat.")
    ] = False,
    demo: Demo = False,
) -> None:
    """Show how new the data is, what works, what failed, and the next step."""
    from mortality_assets.cli.status_details import print_details
    from mortality_assets.engine.status import status
    from mortality_assets.pull.watch import quiet_sources
    from mortality_assets.store.raw import RawStore

    home = Home.locate(demo=demo)
    current = status(home)
    releases, damage, quiet = current.state.shelf.releases, RawStore(home).damage(), quiet_sources(home)
    if current.state.shelf.simulated:
        out.print(SIMULATED, style="yellow")
    out.print(f"Home: {home.root}")
    out.print(f"Releases: {span(releases) if releases else 'none'}")
    if releases:
        _newest_data(current)
        _what_works(current)
        _freshness(current)
    if damage:
        out.print(f"{counted(len(damage), 'damaged raw file')}. {damage[0]}", style="red")
    _failures(current)
    if everything:
        print_details(current, damage, quiet)
    out.print(f"Next: {_next_step(current, damage, quiet)}", style="bold")
    if not everything:
        out.print("`mortality status --all` gives the details, and how to get each missing input.")


def _newest_data(status: "Status") -> None:
    from mortality_assets.assets.pipeline.stage import panels

    newest = []
    for name, panel in panels().items():
        datasets = {source.name for source in panel.sources}
        dates = [record.as_of for record in status.state.shelf.records if record.dataset in datasets and record.as_of]
        if dates:
            newest.append((max(dates), name))
    newest.sort(reverse=True)
    age = (
        ""
        if status.state.shelf.simulated or not newest
        else f" ({counted((date.today() - newest[0][0]).days, 'day')} ago)"
    )
    _wrapped("Newest data: " + ", ".join(f"{name} {day}{'' if n else age}" for n, (day, name) in enumerate(newest)), 3)


def _what_works(status: "Status") -> None:
    from mortality_assets.assets.pipeline.stage import panels

    newest = status.state.shelf.releases[-1]
    entries = {name: entry for (name, release), entry in status.state.ledger.items() if release == newest}
    tables = {f"excess in {name}": f"{name}_forecasts" for name in panels()} | _ANALYSES
    working = [title for title, name in tables.items() if name in entries and entries[name].row_count]
    lacking = [title for title, name in _ANALYSES.items() if name in entries and not entries[name].row_count]
    if working:
        _wrapped(f"Works: {', '.join(working)}", 3)
    if lacking:
        _wrapped(f"Lacks an input: {', '.join(lacking)}", _LINES_EACH)


def _freshness(status: "Status") -> None:
    if status.building:
        out.print("A build is running. This describes the published database.")
    if stale := {name.partition(":")[0] for name in status.stale}:
        out.print(
            f"Stale: {counted(len(stale), 'asset')} in {span(set().union(*status.stale.values()))}", style="yellow"
        )
    elif not status.published:
        out.print("Nothing is stale, but the published database is not current.", style="yellow")
    else:
        out.print("Nothing is stale.")


def _failures(status: "Status") -> None:
    """Errors first, then those of the newest release."""
    failed = sorted(
        status.failed_checks().items(), key=lambda item: (item[0].severity != "error", -max(item[1]).toordinal())
    )
    for check, by_release in failed[:_PROBLEMS_SHOWN]:
        text = f"{check.severity}: {check.name} ({span(by_release)}): {by_release[max(by_release)][0]}"
        _wrapped(text, _LINES_EACH, "red" if check.severity == "error" else "yellow")
    if rest := failed[_PROBLEMS_SHOWN:]:
        errors = sum(check.severity == "error" for check, _ in rest)
        out.print(f"and {counted(len(rest), 'more failed check')}, with {counted(errors, 'error')} among them")


def _next_step(status: "Status", damage: Sequence[str], quiet: Sequence[str]) -> str:
    if not status.state.shelf.releases:
        return "run `mortality pull`, or `mortality import PATH`."
    if damage:
        return "import the original of the damaged file again, or restore a backup."
    if status.building:
        return "wait for the build."
    if status.stale or not status.published:
        return "run `mortality build`."
    if any(check.severity == "error" for check in status.failed_checks()):
        return "read the errors with `mortality status --all`, and mend or accept those counts."
    if quiet:
        return "run `mortality pull`: a live source has gone quiet here."
    return f"`mortality excess{' --demo' if status.state.shelf.simulated else ''}`, or `mortality report`."


def _wrapped(text: str, most_lines: int, style: str | None = None) -> None:
    lines = textwrap.wrap(text, max(out.width, 60), subsequent_indent="  ", max_lines=most_lines, placeholder=" ...")
    out.print("\n".join(lines), style=style)
