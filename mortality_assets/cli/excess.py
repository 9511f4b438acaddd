"""`mortality excess`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Annotated, Any

import typer

from mortality_assets.cli.alarms import warn_of_failed_checks, warn_of_the_home
from mortality_assets.cli.tabular import print_rows, write_csv
from mortality_assets.cli.terminal import Demo, errors, iso_date, out
from mortality_assets.errors import MortalityError
from mortality_assets.home import Home

Row = dict[str, Any]
_EVERY_PLACE = "all"
_VERDICTS = {
    "above": "More people died than expected.",
    "below": "Fewer people died than expected.",
    "ordinary": "Deaths were within the expected range.",
}


def command(
    place: Annotated[str, typer.Argument(help="A name, an id or your own label. 'all' gives every place.")] = "USA",
    since: Annotated[
        date | None,
        typer.Option(parser=iso_date, metavar="DATE", help="The first day. Default: the newest year of data."),
    ] = None,
    until: Annotated[date | None, typer.Option(parser=iso_date, metavar="DATE", help="The last day.")] = None,
    every: Annotated[
        str | None, typer.Option(metavar="SPAN", help="A row for each week, month, quarter or year.")
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(metavar="BASELINE", help="recent (the default), counterfactual, farrington, trend_5y and others."),
    ] = None,
    completed_by: Annotated[
        str | None, typer.Option(metavar="METHOD", help="nowcast (the default), chain_ladder or published.")
    ] = None,
    release: Annotated[
        date | None, typer.Option(parser=iso_date, metavar="DATE", help="What could be known on this release's date.")
    ] = None,
    panel: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the panel with the place's newest data.")
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Write every column as CSV, at full precision.")] = False,
    demo: Demo = False,
) -> None:
    """Are more people dying than expected? Try: mortality excess Texas."""
    from mortality_assets.store.query import connect
    from mortality_assets.store.questions import excess_query

    home = Home.locate(demo=demo)
    wanted = None if place == _EVERY_PLACE else place
    query = excess_query(wanted, since, until, every, against, completed_by, release, panel)
    with _in_the_commands_words(), connect(home) as connection:
        warn_of_the_home(home, connection)
        result = connection.execute(query)
        if as_csv:
            write_csv(result, sys.stdout)
        else:
            names = [column[0] for column in result.description or ()]
            _show([dict(zip(names, row, strict=True)) for row in result.fetchall()])
        warn_of_failed_checks(connection, query)


@contextmanager
def _in_the_commands_words() -> Iterator[None]:
    try:
        yield
    except MortalityError as error:
        if "excess does not exist" in str(error):
            raise MortalityError("This database is from an earlier version. Run `mortality build`") from error
        raise MortalityError(str(error).replace("place := NULL", f"`mortality excess {_EVERY_PLACE}`")) from error


def _show(rows: list[Row]) -> None:
    if len(rows) == 1:
        _in_words(rows[0])
    else:
        _as_table(rows)
    dates = sorted({row["data_as_of"] for row in rows})
    as_of = f"{dates[0]}" if len(dates) == 1 else f"{dates[0]} to {dates[-1]}"
    out.print(f"Data of {as_of}, panel {rows[0]['panel']}. Baseline {rows[0]['baseline']}, {rows[0]['completion']}.")
    for note in dict.fromkeys(row["note"] for row in rows if row["note"]):
        places = list(dict.fromkeys(row["name"] for row in rows if row["note"] == note))
        which = "" if len({row["place"] for row in rows}) == 1 else f" ({_some(places)})"
        errors.print(f"Note{which}: {note}.", style="yellow")


def _in_words(row: Row) -> None:
    out.print(f"{row['name']}, {row['first_day']} to {row['last_day']}", style="bold")
    late = row["actual"] - row["reported"] if None not in (row["actual"], row["reported"]) else 0
    out.print(f"  Deaths    {_count(row['actual']):>10}" + (f"  ({late:,.0f} not yet reported)" if late >= 1 else ""))
    out.print(f"  Expected  {_count(row['expected']):>10}")
    if row["excess"] is not None:
        out.print(f"  Excess    {row['excess']:>+10,.0f}  {_share(row)}  (95% interval {_interval(row)})")
    if row["verdict"]:
        out.print(_VERDICTS[row["verdict"]])
    if row["coverage"] < 1:
        out.print(f"Only {row['coverage']:.1%} of the days asked for could be compared.", style="yellow")


def _as_table(rows: list[Row]) -> None:
    cells = {
        "place": [row["name"] for row in rows],
        "from": [str(row["first_day"]) for row in rows],
        "to": [str(row["last_day"]) for row in rows],
        "deaths": [_count(row["actual"]) for row in rows],
        "excess": ["" if row["excess"] is None else f"{row['excess']:+,.0f}" for row in rows],
        "%": [_share(row) for row in rows],
        "95% interval": [_interval(row) for row in rows],
        "verdict": [row["verdict"] or "" for row in rows],
        "days compared": ["all" if row["coverage"] >= 1 else f"{row['coverage']:.1%}" for row in rows],
    }
    title = []
    for names in (["place"], ["from", "to"]):
        if all(len(set(cells[name])) == 1 for name in names):
            title.append(" to ".join(cells.pop(name)[0] for name in names))
    if set(cells["days compared"]) == {"all"}:
        del cells["days compared"]
    if title:
        out.print(", ".join(title), style="bold")
    right = {n for n, name in enumerate(cells) if name not in ("place", "from", "to", "verdict")}
    print_rows(list(cells), list(zip(*cells.values(), strict=True)), right)


def _count(value: float | None) -> str:
    return "unknown" if value is None else f"{value:,.0f}"


def _share(row: Row) -> str:
    return "" if row["ae"] is None else f"{row['ae'] - 1:+.1%}"


def _interval(row: Row) -> str:
    lower, upper = row["excess_lower_95"], row["excess_upper_95"]
    return "unknown" if None in (lower, upper) else f"{lower:+,.0f} to {upper:+,.0f}"


def _some(names: list[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
