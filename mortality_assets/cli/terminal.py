"""What the commands share: consoles, progress bars, options and wording."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

SIMULATED = "SIMULATED data: these are not real deaths."
_LOG_LINES = 10

Demo = Annotated[bool, typer.Option("--demo", help="Use the simulated home that `mortality demo` built.")]


def iso_date(text: str) -> date:
    """Parses an option's date."""
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"'{text}' is not a date such as 2021-02-03") from None


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[str], None]]:
    """Yields a function to call after each unit of work. Shows a bar, or in a log a line for every tenth."""
    columns = (title, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), "{task.description}")
    with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("", total=total)

        def advance(label: str) -> None:
            bar.update(task, advance=1, description=label.replace("[", "("))
            done = int(bar.tasks[0].completed)
            if not errors.is_terminal and total > _LOG_LINES and done * _LOG_LINES % total < _LOG_LINES:
                errors.print(f"{title} {done}/{total} {label}")

        yield advance


def counted(number: int, noun: str) -> str:
    """`1 file`, `2 files`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def span(releases: Collection[date]) -> str:
    """Some releases, in a few words."""
    if len(releases) == 1:
        return f"release {min(releases)}"
    return f"{len(releases)} releases, {min(releases)} to {max(releases)}"
