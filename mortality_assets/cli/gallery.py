"""`mortality gallery`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from mortality_assets.atomic import write_atomically
from mortality_assets.cli import terminal
from mortality_assets.cli.destination import checked_destination
from mortality_assets.home import Home
from mortality_assets.report import vega


def command(
    release: Annotated[
        date | None,
        typer.Option(parser=terminal.iso_date, metavar="DATE", help="By default, the newest that has each figure."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .html page to write.")] = Path("gallery.html"),
    demo: terminal.Demo = False,
) -> None:
    """Write the papers' figures, each beside its query, as one HTML page that works offline."""
    path = checked_destination(out, [".html", ".htm"])
    vega.start()

    from mortality_assets.gallery.compose import compose
    from mortality_assets.gallery.page import render

    gallery = compose(Home.locate(demo=demo), release)
    write_atomically(path, render(gallery).encode())
    if gallery.simulated:
        terminal.errors.print(terminal.SIMULATED, style="yellow")
    for warning in dict.fromkeys(warning for shown in gallery.shown for warning in shown.warnings):
        terminal.errors.print(warning, style="yellow")
    drawn, total = sum(shown.table is not None for shown in gallery.shown), len(gallery.shown)
    others = " The page says what the others need." if drawn < total else ""
    terminal.out.print(f"Wrote {drawn} of {total} figures to {path}.{others}")
