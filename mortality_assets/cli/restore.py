"""`mortality restore`."""

from pathlib import Path
from typing import Annotated

import typer

from mortality_assets.cli.terminal import counted, out
from mortality_assets.home import Home


def command(file: Annotated[Path, typer.Argument(help="A file that `mortality backup` wrote.")]) -> None:
    """Put a backup's raw files and settings into a home that has imported nothing."""
    from mortality_assets.store.backup import restore

    home = Home.locate()
    out.print(f"Checked and restored {counted(restore(home, file), 'imported file')} in {home.root}")
    out.print("Next: mortality build")
