"""`mortality import`."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mortality_assets.cli.terminal import errors, iso_date, out, progress
from mortality_assets.home import Home

if TYPE_CHECKING:
    from mortality_assets.engine.importing import Imported


def command(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    as_of: Annotated[
        date | None, typer.Option(parser=iso_date, metavar="DATE", help="The release date of files that carry none.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Put a file in force in place of a different one. The old one is kept.")
    ] = False,
    name: Annotated[
        str | None, typer.Option(help="Names your own dataset, so that several can share a home. The default is own.")
    ] = None,
) -> None:
    """Store files, recognising each by its content. A refused file stops no other, and makes the exit code 1."""
    from mortality_assets.engine.importing import import_paths, list_files

    files = list_files(paths)
    with progress("Importing", len(files)) as advance:
        outcomes = import_paths(
            Home.locate(), files, as_of=as_of, replace=replace, name=name, on_file=lambda file: advance(file.name)
        )
    tally = print_outcomes(outcomes)
    if tally["stored"] or tally["replaced"]:
        out.print("Next: mortality build")
    if tally["refused"]:
        raise typer.Exit(1)


def print_outcomes(outcomes: Sequence["Imported"]) -> Counter[str]:
    """Prints what became of each file, refusals last, and returns the tally."""
    for item in outcomes:
        if item.outcome != "refused":
            out.print(f"{item.outcome:<10}{Path(item.file).name}: {item.message}")
    for item in outcomes:
        if item.outcome == "refused":
            errors.print(f"{item.outcome:<10}{item.message}", style="red")
    tally: Counter[str] = Counter(item.outcome for item in outcomes)
    out.print(", ".join(f"{number} {outcome}" for outcome, number in tally.items()))
    return tally
