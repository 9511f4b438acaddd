"""`mortality backup`."""

from pathlib import Path
from typing import Annotated

import typer

from mortality_assets.cli.terminal import counted, out
from mortality_assets.home import Home


def command(file: Annotated[Path, typer.Argument(help="The zip file to write.")]) -> None:
    """Save the raw files and settings, which are all that cannot be rebuilt. Safe while Dagster runs."""
    from mortality_assets.store.backup import back_up

    out.print(f"Checked and saved {counted(back_up(Home.locate(), file), 'imported file')} in {file}")
