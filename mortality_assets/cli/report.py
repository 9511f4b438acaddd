"""`mortality report`."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from mortality_assets.atomic import write_atomically
from mortality_assets.cli import terminal
from mortality_assets.cli.destination import checked_destination
from mortality_assets.cli.terminal import SIMULATED, Demo, errors, iso_date
from mortality_assets.home import Home
from mortality_assets.report import vega


def command(
    release: Annotated[
        date | None, typer.Option(parser=iso_date, metavar="DATE", help="The release. By default, the newest built.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An .html page or an .xlsx workbook. By default, report-DATE.html here."),
    ] = None,
    demo: Demo = False,
    place: Annotated[
        str | None, typer.Option(metavar="NAME", help="Report on this place alone: a name, an id or a label of yours.")
    ] = None,
    panel: Annotated[
        str | None, typer.Option(metavar="NAME", help="Report on this panel alone, such as states or your own dataset.")
    ] = None,
) -> None:
    """Write the mortality monitor as one HTML page that works offline, or as a workbook."""
    write_report(Home.locate(demo=demo), release, out, place=place, panel=panel)


def write_report(
    home: Home,
    release: date | None = None,
    out: Path | None = None,
    *,
    place: str | None = None,
    panel: str | None = None,
) -> None:
    """Writes the file, and says where it is and what a reader must know."""
    suffixes = [".html", ".htm", ".xlsx"]
    path = checked_destination(out, suffixes) if out else None
    is_workbook = path is not None and path.suffix.lower() == ".xlsx"
    if not is_workbook:
        vega.start()

    from mortality_assets.report.blocks import Text
    from mortality_assets.report.compose import compose

    report = compose(home, release, place=place, panel=panel)
    words = ["simulated" if report.simulated else "", "report", panel or "", place or "", str(report.release)]
    name = "-".join(re.findall(r"\w+", " ".join(words).lower())) + ".html"
    path = path or checked_destination(Path(name), suffixes)
    if is_workbook:
        from mortality_assets.report import workbook

        write_atomically(path, workbook.render(report))
    else:
        from mortality_assets.report import page

        write_atomically(path, page.render(report).encode())
    if report.simulated:
        errors.print(SIMULATED, style="yellow")
    for block in report.sections[0].blocks:
        if isinstance(block, Text) and block.warning:
            errors.print(block.words, style="yellow")
    terminal.out.print(f"Wrote the report of release {report.release} to {path}")
