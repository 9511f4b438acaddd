"""The footer of a WONDER export: its database, the query's parameters, and its dates.

Until 2018 a footer listed every filter, even at `All`, and parted the items of a list with commas, not semicolons.
"""

import re
from collections.abc import Sequence
from datetime import date

from mortality_assets.sources.decoding import normalise
from mortality_assets.sources.decoding.dates import read_date

AGE_COLUMNS = ("ten_year_age_groups", "five_year_age_groups", "single_year_ages")

_DIMENSIONS = {
    "gender": "sex",
    **dict.fromkeys(("states", "residence_state", "residence_states"), "state"),
    **dict.fromkeys(AGE_COLUMNS, "age"),
}
_OPTIONS = re.compile(
    r"title|group_by|show_.*|calculate_rates_per|rate_options|standard_population|population_option|.*precision"
)
_TIME_FILTERS = re.compile(r"year_month|year|month|mmwr_(year|week).*")
_PARAMETER = re.compile(r"([A-Z0-9][^:;()]{1,60}(?:\([^():;]*\))?): (.*)")
_OUTSIDE_BRACKETS = r"(?![^()]*\))"


def dimension(name: str) -> str:
    """Our name for what a column or a filter is about: `sex`, `age`, `state`, or its own normalised name."""
    return _DIMENSIONS.get(normalise(name), normalise(name))


def is_option(name: str) -> bool:
    """Whether a parameter leaves out no deaths of the periods that the rows show."""
    return bool(_OPTIONS.fullmatch(normalise(name)) or _TIME_FILTERS.fullmatch(normalise(name)))


def parameters(footer: Sequence[str]) -> dict[str, str]:
    """The `Name: value` lines under "Query Parameters:". WONDER wraps a long value over several lines."""
    found: dict[str, str] = {}
    start = next((n + 1 for n, line in enumerate(footer) if line.startswith("Query Parameters")), len(footer))
    for line in footer[start:]:
        if line == "---":
            break
        # A filter with an unforeseen name must not pass for the second line of a title.
        after_option = not found or is_option(next(reversed(found)))
        if line == "Title:":
            found["Title"] = ""
        elif match := _PARAMETER.fullmatch(line) or (after_option and re.fullmatch("(.+?): (.*)", line)):
            found[match[1].strip()] = match[2].strip()
        elif found:
            found[next(reversed(found))] += f" {line}"
    return found


def items(value: str) -> list[str]:
    """The items of a list. A cause's name may hold commas, so there only a comma after its codes parts two."""
    if re.search(f";{_OUTSIDE_BRACKETS}", value):
        separator = ";"
    elif "(" in value:
        separator = r"(?<=\)),"
    else:
        separator = ","
    return [item.strip() for item in re.split(separator + _OUTSIDE_BRACKETS, value)]


def value_of(footer: Sequence[str], name: str) -> str | None:
    """What follows `name:` in the first line that starts so."""
    return next((line.partition(": ")[2].strip() for line in footer if line.startswith(f"{name}: ")), None)


def query_date(footer: Sequence[str]) -> date | None:
    """The day on which the export was made."""
    match = re.match(r"\w{3,9} \d{1,2}, \d{4}", value_of(footer, "Query Date") or "")
    return read_date(match[0].lower(), "month first") if match else None
