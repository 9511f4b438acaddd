"""A reply of WONDER's API, restated as the export of the same query, so that one reader serves both.

A reply has labels but no codes. A label that spans several rows stands only in the first, and total rows are mixed in.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, datetime
from functools import lru_cache
from xml.etree.ElementTree import Element, ParseError

import polars as pl
from defusedxml import DefusedXmlException, ElementTree

from mortality_assets.sources.decoding import LINE, Document, normalise

_DAY = r"([A-Z][a-z]+ \d{1,2}, ?\d{4})"
_VINTAGE = re.compile(rf"Deaths occurring through {_DAY},? as of {_DAY}")
_NAMES = {
    "V1": "Year/Month",
    "V1-level1": "Year",
    "V1-level2": "Month",
    "V5": "Ten-Year Age Groups",
    "V7": "Sex",
    "V13": "MCD - ICD-10 Codes",
    "V100": "MMWR Year/Week",
    "V100-level2": "MMWR Week",
}
_OPTIONS = {"O_show_zeros": "Show Zero Values", "O_show_suppressed": "Show Suppressed"}
_BY_CODE = ("V1", "V2", "V13", "V100")
"""Filters on dates and ICD-10 codes. An export names the values of the others by their labels."""
_EVERYTHING = ("*All*", "00")


def is_reply(document: Document) -> bool:
    """Whether a document is a page of WONDER's API, with results or without."""
    return re.search(r"<page[\s>]", document.markup[:1000]) is not None


def read_vintage(document: Document) -> tuple[date, date] | None:
    """The last day of deaths, and CDC's own date for them, from the footer of a provisional export."""
    if not (match := _VINTAGE.search(" ".join(" ".join(document.footer).split()))):
        return None
    try:
        through, as_of = (datetime.strptime(day.replace(", ", ","), "%B %d,%Y").date() for day in match.groups())
    except ValueError as error:
        raise document.error(f"its footer has an impossible date: '{match[0]}'") from error
    return through, as_of


def messages(text: str) -> str:
    """What WONDER says in a page, such as why it refused a query."""
    found = re.findall(r"<message>(.*?)</message>", text, flags=re.DOTALL)
    return " ".join(re.sub(r"<!\[CDATA\[|\]\]>|<[^!>]*>", "", " ".join(found)).split())


def as_export(document: Document, *, totals: bool = False) -> Document:
    """The rows and footer that WONDER would have exported. A row's line is its number in the reply's table."""
    export = _restate(document.name, document.member, document.markup)
    if totals:
        return export
    headers = {key: spelling for key, spelling in export.headers.items() if key != "notes"}
    return replace(export, rows=export.rows.filter(pl.col("notes").is_null()).drop("notes"), headers=headers)


@lru_cache(1)  # Each of WONDER's sources asks for it in turn.
def _restate(name: str, member: str, markup: str) -> Document:
    document = Document(name, pl.DataFrame(), {}, member=member, markup=markup)
    try:
        page: Element = ElementTree.fromstring(document.markup.lstrip())
    except (ParseError, DefusedXmlException) as error:
        raise document.error(f"this WONDER reply is cut short or damaged ({error})") from error
    dataset, request, table = (page.find(path) for path in ("dataset", "response/request", "response/data-table"))
    if dataset is None or request is None or table is None or not len(table):
        raise document.error(f"this WONDER reply holds no results. {messages(document.markup)}".strip())
    measures = [_short(measure) for measure in request.iterfind("measure-selections/measure")]
    if measures[:1] != ["M1"]:
        raise document.error("this WONDER reply does not count deaths")
    groups = [_name(dataset, variable) for variable in request.iterfind("byvariables/variable")]
    header = ["Notes", *(title for group in groups for title in (group, f"{group} Code")), "Deaths"]
    headers = {normalise(title): title for title in header}
    schema = dict.fromkeys(headers, pl.String) | {LINE: pl.Int64}
    rows = pl.DataFrame(list(_rows(document, table, groups)), schema=schema, orient="row")
    footer = tuple(_footer(page, dataset, request, groups))
    return Document(document.name, rows, headers, footer=footer, member=document.member)


def _rows(document: Document, table: Element, groups: list[str]) -> Iterator[list[object]]:
    labels: list[str] = []
    for number, row in enumerate(table, 1):
        own = [cell.attrib["l"].strip() for cell in row if "l" in cell.attrib]
        if any("c" in cell.attrib or "dt" in cell.attrib for cell in row):
            # A total spans the last `c` dimensions.
            span = next((cell.attrib["c"] for cell in row if "c" in cell.attrib), "")
            total = next((cell.attrib["dt"] for cell in row if "dt" in cell.attrib), None)
            if span.isdecimal() and 0 < int(span) <= len(labels):
                yield ["Total", *_pairs(groups, labels[: -int(span)]), *[None] * 2 * int(span), total, number]
            continue
        labels = labels[: len(groups) - len(own)] + own
        if not own or len(labels) != len(groups) or len(row) == len(own):
            raise document.error(f"row {number} of this WONDER reply does not fit its grouping ({'; '.join(groups)})")
        yield [None, *_pairs(groups, labels), row[len(own)].get("v"), number]


def _pairs(groups: list[str], labels: list[str]) -> list[str]:
    """Each label, followed by its code."""
    return [
        text for group, label in zip(groups, labels, strict=False) for text in (label, _CODES.get(group, str)(label))
    ]


def _footer(page: Element, dataset: Element, request: Element, groups: list[str]) -> Iterator[str]:
    yield from ("---", f"Dataset: {dataset.get('label')}", "Query Parameters:")
    for variable in (*request.iterfind("variable-selections/variable"), *request.iterfind("list-variables/*")):
        codes = [value.get("code", "") for value in variable.iter("value")]
        if not codes or not set(codes) <= set(_EVERYTHING):
            if _short(variable) not in _BY_CODE:
                codes = [value.get("label") or value.get("code", "") for value in variable.iter("value")]
            yield f"{_name(dataset, variable)}: {'; '.join(codes) or 'some'}"
    options = {option.get("code"): option.findtext("value", "") for option in request.iter("parameter")}
    if options.get("O_PR") == "true":
        yield "Residence: Puerto Rico"
    yield f"Group By: {'; '.join(groups)}"
    yield from (f"{name}: {options.get(code, 'false').title()}" for code, name in _OPTIONS.items())
    yield from ("---", f"Query Date: {request.get('query-date')}", "---", "Caveats:")
    if vintage := dataset.get("vintage"):
        yield f"Deaths occurring through {vintage}."
    yield from (
        line for caveat in page.iterfind("response/caveats/caveat") if _VINTAGE.search(line := caveat.text or "")
    )


def _short(element: Element) -> str:
    return element.get("code", "").partition(".")[2]


def _name(dataset: Element, variable: Element) -> str:
    """A variable's name, in a form that the footer's reader cannot mistake for part of another line."""
    code = variable.get("code")
    label = next((found.get("label") for found in dataset.iter() if found.get("code") == code), None)
    name = _NAMES.get(_short(variable)) or re.sub(r"[:;()]", "", label or f"Variable {code}")[:50].strip()
    return name[0].upper() + name[1:]


def _month_code(label: str) -> str:
    try:
        return f"{datetime.strptime(label[:3] + re.findall(r'[0-9]{4}', label)[0], '%b%Y'):%Y/%m}"
    except (ValueError, IndexError):
        return label


def _week_code(label: str) -> str:
    match = re.match(r"(\d{4}) Week (\d\d|Not Available)", label)
    return f"{match[1]}/{match[2] if match[2].isdigit() else 99}" if match else label


def _age_code(label: str) -> str:
    return {"< 1 year": "1", "Not Stated": "NS"}.get(label, label.removesuffix(" years"))


_CODES: dict[str, Callable[[str], str]] = {
    "Month": _month_code,
    "MMWR Week": _week_code,
    "Ten-Year Age Groups": _age_code,
    "Sex": lambda label: {"Female": "F", "Male": "M"}.get(label, label),
}
"""A label that is not understood is passed on as it is, for the export's reader to refuse."""
