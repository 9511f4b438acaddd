"""What every WONDER export has in common: grouped rows, total rows, and a footer that lists the filters."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import ClassVar, Self

import polars as pl

from mortality_assets.sources.decoding import Document, normalise
from mortality_assets.sources.wonder import footer
from mortality_assets.sources.wonder.filters import restriction
from mortality_assets.sources.wonder.reply import as_export, is_reply, read_vintage
from mortality_assets.vocabulary.ages import TEN_YEAR_STARTS, age_bounds, containing_group
from mortality_assets.vocabulary.sexes import SEX_SPELLINGS

NOT_STATED = "not stated"
CREDIT = "CDC WONDER, National Center for Health Statistics; public domain, under WONDER's data use restrictions"

_AGE_CODE = r"^(ns|\d{1,3}(-\d{1,3}|\+)?)$"
_KNOWN_DIMENSIONS = ("month", "year", "mmwr_week", "mmwr_year", "sex", "age", "state")
_USUAL_DELAY = timedelta(days=15)
"""The provisional data end at most this long before the day of a query."""


def is_wonder(document: Document) -> bool:
    """Whether a document looks like a WONDER export or a reply of its API, usable or not."""
    if is_reply(document) or any(line.startswith("Query Parameters") for line in document.footer):
        return True
    # Without a footer, only WONDER's pairs of columns tell. A user's own table may have `place` and `place_code`.
    return document.has("deaths") and any(
        name in _KNOWN_DIMENSIONS[:4] or (name in _KNOWN_DIMENSIONS and document.has("notes"))
        for name in dimensions(document)
    )


@dataclass(frozen=True)
class Export:
    """A WONDER export. Read the Code columns: labels carry "(provisional)" and stray spaces."""

    HIDDEN: ClassVar = ("suppressed", "missing", "not available")
    """What stands in place of a count."""

    document: Document
    """Without the total rows."""
    dataset: str
    groups: Mapping[str, str]
    """Each dimension (`month`, `sex`, `age`, `state`, `mmwr_week`, or its own header), with its Code column."""
    filters: Mapping[str, str]
    """The footer's filters that leave out deaths, other than by time, by their names in the footer."""
    options: Mapping[str, str]
    """The footer's other parameters, by normalised name."""
    query_date: date | None
    totals: Document | None = None
    """The total rows."""

    @property
    def provisional(self) -> bool:
        """Whether it comes from the database that CDC still revises."""
        return "provisional" in self.dataset.lower()

    def grouped_by(self, *dimensions: str) -> bool:
        """Whether these are its dimensions. A year beside a month or week adds nothing."""
        return set(self.groups) - {"year", "mmwr_year"} == set(dimensions)

    def restrictions(self, allowed: Collection[str] = ()) -> list[str]:
        """The filters that hide deaths. One on a dimension of the rows is left out, since the rows show its effect."""
        return [
            shown
            for name, value in self.filters.items()
            if name not in allowed
            and footer.dimension(name) not in self.groups
            and (shown := restriction(name, value, provisional=self.provisional))
        ]

    def ended(self) -> Self:
        """Without the months that had not ended when the data did, which would read as a deficit.

        "Partial" does not tell: WONDER calls every month of the current year so.
        """
        if not self.provisional:
            return self
        month_ends = self.months().dt.month_end()
        if vintage := read_vintage(self.document):
            keep, cause = month_ends <= vintage[0], f"its data end on {vintage[0]}, before any of its months did"
        else:
            keep = ~self.partial()
            if self.query_date:
                keep |= month_ends <= self.query_date - _USUAL_DELAY
            cause = "its months are all partial, and its footer has no date by which any of them had ended"
        if not keep.any():
            raise self.document.error(cause)
        return replace(self, document=self.document.where(keep))

    def partial(self) -> pl.Series:
        """Whether WONDER calls each row's month partial."""
        if not self.document.has("month"):
            return pl.repeat(False, self.document.rows.height, eager=True)
        return self.document.text("month").str.contains("partial").fill_null(False)

    def complete(self) -> Self:
        """`ended`, and without the newest partial months while they still lack a row or hide a count."""
        export = self.ended()
        if not export.provisional:
            return export
        stated = export.ages() != NOT_STATED if "age" in self.groups else True
        months = export.months()
        rows = pl.DataFrame(
            {"month": months, "partial": export.partial(), "shown": export.deaths().is_not_null() & stated}
        )
        counts = rows.group_by("month").agg(pl.col("partial").any(), pl.sum("shown"))
        thin = counts.filter("partial", pl.col("shown") < pl.max("shown"))["month"].sort()
        if thin.is_empty() or thin[0] == months.min():
            return export
        return replace(export, document=export.document.where(months < thin[0]))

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
        return self.document.counts("deaths", missing=self.HIDDEN)


def dimensions(document: Document) -> dict[str, str]:
    """What an export is grouped by, each with its Code column. The footer tells them from columns that were added."""
    document = as_export(document) if is_reply(document) else document
    listed = [normalise(name) for name in _grouping(footer.parameters(document.footer))]
    found = {}
    for name in dict.fromkeys([*document.headers, *listed]):
        known = footer.dimension(name) in _KNOWN_DIMENSIONS or "icd" in name
        if (name in listed or known or not listed) and document.has(f"{name}_code"):
            found[footer.dimension(name)] = f"{name}_code"
    # A squashed header has given the same column under two names.
    last = {document.find(column): name for name, column in found.items()}
    return {name: column for name, column in found.items() if name in last.values()}


def read_export(document: Document) -> Export:
    """Parses the footer and sets the total rows apart. Without a footer the filters are unknown, so it is refused."""
    document = as_export(document, totals=True) if is_reply(document) else document
    parameters = footer.parameters(document.footer)
    if "Group By" not in parameters:
        raise document.error(
            "this WONDER export has lost its footer (the lines after '---'), or cells were added to the footer. It "
            "may be cut short or filtered. Import the file as WONDER wrote it"
        )
    options = {normalise(name): value for name, value in parameters.items() if footer.is_option(name)}
    dataset = footer.value_of(document.footer, "Dataset") or ""
    filters = {
        name: value
        for name, value in parameters.items()
        if not footer.is_option(name) and restriction(name, value, provisional="provisional" in dataset.lower())
    }
    groups = dimensions(document)
    if lost := [name for name in _grouping(parameters) if footer.dimension(name) not in groups]:
        raise document.error(f"its footer says that it is grouped by {lost[0]}, but that Code column is missing")
    document.require("deaths")
    document = document.blanked(*groups.values())
    if document.has("notes"):
        is_total = document.text("notes").eq_missing("total")
    else:
        is_total = document.text(groups[footer.dimension(_grouping(parameters)[-1])]).is_null()
    if is_total.all():
        raise document.error("it has a header but no rows")
    day = footer.query_date(document.footer)
    return Export(document.where(~is_total), dataset, groups, filters, options, day, document.where(is_total))


def _grouping(parameters: Mapping[str, str]) -> list[str]:
    return re.split(r"\s*[;,]\s*", parameters["Group By"]) if "Group By" in parameters else []


def _ages_of_label(label: str) -> str:
    if label == NOT_STATED:
        return NOT_STATED
    first, last = age_bounds(label)
    if last is None:
        return f"{first}+"
    return "<1" if last == 0 else str(first) if first == last else f"{first}-{last}"
