"""The `mortality` command. A module here with a function `command` is a subcommand of its name.

Commands import Dagster and the statistics inside the function, so that `--help` and `sql` start quickly.
"""

import sys

import typer

from mortality_assets.cli.collector import collect_less
from mortality_assets.cli.terminal import errors
from mortality_assets.discovery import modules
from mortality_assets.errors import MortalityError

app = typer.Typer(
    help="Excess mortality for every CDC release. Data lives in $MORTALITY_HOME. New here? Run `mortality demo`.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def main() -> None:
    """Runs the command line. A problem that the user can mend is printed without a traceback."""
    if not app.registered_commands:
        collect_less()
        for module in modules(__name__):
            if hasattr(module, "command"):
                app.command(module.__name__.rpartition(".")[2].rstrip("_"))(module.command)
    try:
        app(prog_name="mortality")
    except (MortalityError, OSError) as error:
        errors.print(f"Error: {error}", style="red")
        sys.exit(1)
