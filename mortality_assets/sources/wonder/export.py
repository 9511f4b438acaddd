"""What every WONDER export has in common: grouped rows, total rows, and a footer that lists the filters."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from mortality_assets.sources.decoding import Document, normalise
from mortality_assets.sources.decoding.dates import read_date
from mortality_assets.vocabulary.ages import TEN_YEAR_STARTS, age_bounds, containing_group
from mortality_assets.vocabulary.sexes import SEX_SPELLINGS

NOT_STATED = "not stated"
CREDIT = "CDC WONDER, National Center for Health Statistics; public domain, under WONDER's data use restrictions"

_AGE_COLUMNS = ("ten_year_age_groups", "five_year_age_groups", "single_year_ages")
_DIMENSIONS = {"gender": "sex", "residence_state": "state", **dict.fromkeys(_AGE_COLUMNS, "age")}
_OPTIONS = re.compile(r"title|group_by|show_.*|calculate_rates_per|rate_options|standard_population")
_TIME_FILTERS = re.compile(r"year_month|year|month|mmwr_(year|week).*")
_AGE_CODE = r"^(ns|\d{1,3}(-\d{1,3}|\+)?)$"
_PARAMETER = re.compile(r"([A-Z0-9][^:;()]{1,60}(?:\([^():;]*\))?): (.*)")


def is_wonder(document: Document) -> bool:
    """Whether a document looks like a WONDER export, usable or not."""
    coded = document.has("deaths") and bool(dimensions(document))
    return coded or any(line.startswith("Query Parameters") for line in document.footer)


@dataclass(frozen=True)
class Export:
    """A WONDER export. Read the Code columns: labels carry "(provisional)" and stray spaces."""

    document: Document
    """Without the total rows."""
    dataset: str
    groups: Mapping[str, str]
    """Each dimension (`month`, `sex`, `age`, `state`, `mmwr_week`, or its own header), with its Code column."""
    filters: Mapping[str, str]
    """The footer's restrictions, other than on time, by their names in the footer."""
    options: Mapping[str, str]
    """The footer's other parameters, by normalised name."""
    query_date: date | None

    @property
    def provisional(self) -> bool:
        """Whether it comes from the database that CDC still revises."""
        return "provisional" in self.dataset.lower()

    def grouped_by(self, *dimensions: str) -> bool:
        """Whether these are its dimensions. A year beside a month or week adds nothing."""
        return set(self.groups) - {"year", "mmwr_year"} == set(dimensions)

    def restrictions(self, allowed: Collection[str] = ()) -> list[str]:
        """The filters that hide deaths. One on a dimension of the rows is left out, since the rows show its effect."""
        shown = set(self.groups)
        return [
            f"{name}: {value[:80]}{'...' if len(value) > 80 else ''}"
            for name, value in self.filters.items()
            if name not in allowed and _dimension(name) not in shown
        ]

    def refuse_filters(self, allowed: Collection[str] = ()) -> None:
        """Refuses an export whose counts are not totals."""
        if restrictions := self.restrictions(allowed):
            raise self.document.error(
                f"the export is filtered ({'; '.join(restrictions)}), so its counts are not totals. "
                "Export it again without that filter"
            )

    def months(self) -> pl.Series:
        """The first day of each row's month."""
        return self.document.months(self.groups["month"])

    def sexes(self) -> pl.Series:
        """Each row's sex."""
        return self.document.labels(self.groups["sex"], SEX_SPELLINGS)

    def ages(self) -> pl.Series:
        """Each row's ages as exported (`<1`, `7`, `5-9`, `85+`), or `NOT_STATED`."""
        column = self.groups["age"]
        if not self.document.text(column).str.contains(_AGE_CODE).all():
            # A spreadsheet turns the codes 1-4 and 5-14 into dates, but leaves the labels alone.
            return self.document.labels(column.removesuffix("_code"), _ages_of_label)
        # Code 1 is under one in grouped exports, and age one in single-year exports, whose code 100 is 100 and over.
        special = {"0": "<1", "100": "100+"} if column.startswith("single") else {"1": "<1"}

        def meaning(code: str) -> str:
            if code == "ns":
                return NOT_STATED
            containing_group(special.get(code, code), (0,))
            return special.get(code, code)

        return self.document.labels(column, meaning)

    def age_groups(self, starts: Sequence[int] = TEN_YEAR_STARTS) -> pl.Series:
        """Each row's group in a coarser grouping, or `NOT_STATED`. Several rows may then share a group."""
        ages = self.ages()
        try:
            groups = {age: age if age == NOT_STATED else containing_group(age, starts) for age in ages.unique()}
        except ValueError as error:
            raise self.document.error(str(error), column=self.groups["age"]) from error
        return ages.replace_strict(groups, return_dtype=pl.String)

    def deaths(self) -> pl.Series:
        """Each row's deaths; null where suppressed or withheld."""
        return self.document.counts("deaths", missing=("suppressed", "missing", "not available"))


def dimensions(document: Document) -> dict[str, str]:
    """What an export is grouped by, from its header alone."""
    return {_dimension(column): f"{column}_code" for column in document.headers if f"{column}_code" in document.headers}


def read_export(document: Document) -> Export:
    """Parses the footer and drops the total rows. Without a footer the filters are unknown, so it is refused."""
    parameters = _parameters(document.footer)
    if "Group By" not in parameters:
        raise document.error(
            "this WONDER export has lost its footer (the lines after '---'), or cells were added to the footer. It "
            "may be cut short or filtered. Import the file as WONDER wrote it"
        )
    options = {normalise(name): value for name, value in parameters.items() if _is_option(name)}
    filters = {name: value for name, value in parameters.items() if not _is_option(name)}
    groups = dimensions(document)
    if lost := [name for name in options["group_by"].split(";") if _dimension(name) not in groups]:
        raise document.error(
            f"its footer says that it is grouped by {lost[0].strip()}, but that Code column is missing"
        )
    document.require("deaths")
    if document.has("notes"):
        document = document.where(document.text("notes").ne_missing("total"))
    if document.rows.is_empty():
        raise document.error("it has a header but no rows")
    return Export(document, _footer_value(document, "Dataset") or "", groups, filters, options, _query_date(document))


def _ages_of_label(label: str) -> str:
    if label == NOT_STATED:
        return NOT_STATED
    first, last = age_bounds(label)
    if last is None:
        return f"{first}+"
    return "<1" if last == 0 else str(first) if first == last else f"{first}-{last}"


def _dimension(name: str) -> str:
    key = normalise(name)
    return "state" if key in ("states", "residence_states") else _DIMENSIONS.get(key, key)


def _is_option(name: str) -> bool:
    return bool(_OPTIONS.fullmatch(normalise(name)) or _TIME_FILTERS.fullmatch(normalise(name)))


def _parameters(footer: Sequence[str]) -> dict[str, str]:
    """The `Name: value` lines under "Query Parameters:". WONDER wraps a long value over several lines."""
    parameters: dict[str, str] = {}
    start = next((n + 1 for n, line in enumerate(footer) if line.startswith("Query Parameters")), len(footer))
    for line in footer[start:]:
        if line == "---":
            break
        # A filter with an unforeseen name must not pass for the second line of a title.
        after_option = not parameters or _is_option(next(reversed(parameters)))
        if match := _PARAMETER.fullmatch(line) or (after_option and re.fullmatch("(.+?): (.*)", line)):
            parameters[match[1]] = match[2]
        elif parameters:
            parameters[next(reversed(parameters))] += f" {line}"
    return parameters


def _footer_value(document: Document, name: str) -> str | None:
    return next((line.partition(": ")[2] for line in document.footer if line.startswith(f"{name}: ")), None)


def _query_date(document: Document) -> date | None:
    match = re.match(r"\w{3} \d{1,2}, \d{4}", _footer_value(document, "Query Date") or "")
    return read_date(match[0].lower(), "month first") if match else None
