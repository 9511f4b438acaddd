"""How the commands say that a result is in doubt."""

import sys
from collections.abc import Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING

from mortality_assets.cli.terminal import SIMULATED, counted, errors, span
from mortality_assets.home import Home
from mortality_assets.staleness import outdated
from mortality_assets.store.questions import is_simulated

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from mortality_assets.engine.fingerprints import State
    from mortality_assets.graph import Check

_SHOWN = 3


def alarm_lines(state: "State", release: date | None = None) -> list[str]:
    """What a build says of the failed checks behind one release, or behind any. Nothing if there is none."""
    from mortality_assets.engine.failures import doubts

    found = [doubt for doubt in doubts(state) if release in (None, doubt.release)]
    failures: dict[Check, dict[date, tuple[str, ...]]] = {}
    for doubt in found:
        check = doubt.reach.check
        failures.setdefault(check, {})[doubt.failed_in] = state.ledger[check.name, doubt.failed_in].notes
    if not failures:
        return []
    lines = [f"ERROR: {counted(len(failures), 'check')} of the data failed."]
    for check, by_release in failures.items():
        problems = list(dict.fromkeys(line for day in sorted(by_release, reverse=True) for line in by_release[day]))
        lines += [f"  {check.name} ({span(by_release)})", *(f"    {problem}" for problem in problems[:_SHOWN])]
        if len(problems) > _SHOWN:
            lines.append(f"    and {len(problems) - _SHOWN:,} more (`mortality status --all` lists them)")
    tables, releases = {doubt.table for doubt in found}, {doubt.release for doubt in found}
    lines.append(
        f"Do not quote the results that rest on this: {counted(len(tables), 'table')} of {span(releases)}, listed in "
        "results_in_doubt. To mend a file, import a sound copy with `mortality import --replace`."
    )
    return lines


def print_alarm(lines: Sequence[str]) -> None:
    """Prints to standard error, after all that is waiting in standard output."""
    if lines:
        sys.stdout.flush()
        errors.print("\n" + "\n".join(lines), style="bold red")


def warn_of_the_home(home: Home, connection: "DuckDBPyConnection") -> None:
    """Says if the results are simulated, or behind the home's settings, files or code."""
    if is_simulated(connection):
        errors.print(SIMULATED, style="yellow")
    if warning := outdated(home):
        errors.print(warning, style="yellow")


def warn_of_failed_checks(
    connection: "DuckDBPyConnection", query: str, parameters: Mapping[str, object] | None = None
) -> None:
    """Names each failed check that a query's result rests on. Call it after the result is printed."""
    from mortality_assets.store.doubts import Doubts

    if failures := Doubts(connection).behind(query, parameters):
        print_alarm(["ERROR: do not quote this result.", *(f"  {failure}" for failure in failures)])
