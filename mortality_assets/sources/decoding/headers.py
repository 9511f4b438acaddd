"""Finds a column however a program has respelled its header.

`COVID-19 Deaths` is `COVID.19.Deaths` to R, `COVID_19_Deaths` to SAS and `covid19deaths` to Stata.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence

Alias = str | re.Pattern[str]
"""A normalised header, or a pattern for the whole of a squashed one."""
Needs = Sequence[Sequence[Alias]]
"""The columns that a source reads, each with its aliases. A message names a column by its first alias."""

_LONGEST_NAME = 32
"""SAS and Stata cut a name to this length."""


def normalise(header: str) -> str:
    """A header as the readers name it: `COVID-19 Deaths` is `covid_19_deaths`."""
    header = header.removeprefix("X.U.FEFF.")  # R's spelling of a byte-order mark.
    return re.sub(r"[^a-z0-9]+", "_", unicodedata.normalize("NFKC", header).lower()).strip("_")


def squash(header: str) -> str:
    """A normalised header without the gaps between its words, or the `x` that R puts before a digit."""
    return re.sub(r"^x(?=\d)|_", "", header)


def match(alias: Alias, headers: Mapping[str, str]) -> list[str]:
    """The normalised headers that an alias stands for. An exact match is the only one."""
    if isinstance(alias, re.Pattern):
        return [header for header in headers if alias.fullmatch(squash(header))]
    if alias in headers:
        return [alias]
    wanted = squash(alias)
    return [
        header
        for header, spelling in headers.items()
        if squash(header) == wanted
        or (len(spelling) == _LONGEST_NAME and " " not in spelling and wanted.startswith(squash(header)))
    ]
