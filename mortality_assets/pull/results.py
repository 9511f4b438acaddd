"""What became of a pull's items, and how to tell the user."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from mortality_assets.engine.importing import Imported
from mortality_assets.pull.item import Item

_NAMES_SHOWN = 3


@dataclass(frozen=True)
class Result:
    """What became of an item. With no tables, problem or remark, there was nothing new."""

    item: Item
    tables: Sequence[Imported] = ()
    problem: str = ""
    by_hand: str = ""
    remark: str = ""
    """Why something is missing that a pull can do without."""


def stored_tables(results: Sequence[Result]) -> list[Imported]:
    """The tables that are new to the home."""
    return [table for result in results for table in result.tables if table.outcome in ("stored", "replaced")]


def problems(results: Sequence[Result]) -> list[str]:
    """A paragraph for each cause of failure: what is missing, why, and the manual route."""
    causes: dict[tuple[str, str], list[Result]] = defaultdict(list)
    for result in results:
        if result.problem:
            causes[result.item.service, result.problem].append(result)
    paragraphs = []
    for (service, cause), failed in causes.items():
        routes = [f"  {result.item.name}: {result.by_hand}" for result in failed]
        if service == "archive" and len(routes) > _NAMES_SHOWN:
            routes[_NAMES_SHOWN:] = [f"  and {len(routes) - _NAMES_SHOWN} more: `mortality pull --list` has them all"]
        paragraphs.append("\n".join([f"{service}: {cause}", *routes]))
    return paragraphs


def remarks(results: Sequence[Result]) -> list[str]:
    """A line for each cause that kept back something that a pull can do without."""
    causes: dict[tuple[str, str], list[str]] = defaultdict(list)
    for result in results:
        if result.remark:
            causes[result.item.service, result.remark].append(result.item.name)
    lines = []
    for (service, cause), names in causes.items():
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        lines.append(f"Went on without {service}'s {', '.join(names[:_NAMES_SHOWN])}{more}: {cause}")
    return lines
