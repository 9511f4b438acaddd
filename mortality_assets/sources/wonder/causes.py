"""WONDER's deaths by month and underlying cause, by sex and age or in total.

An export is either grouped by a list of causes, or filtered to one cause, which only its footer tells. A
provisional one is dated by CDC's "as of" line, or else by the day of the query.
"""

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.cause_counts import SUPPRESSED, summed
from mortality_assets.sources.dating import no_deaths_after
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.wonder.cause_labels import cause_dimension, cause_filters, causes_of_items, row_items
from mortality_assets.sources.wonder.export import CREDIT, NOT_STATED, Export, is_wonder, read_export
from mortality_assets.sources.wonder.reply import read_vintage
from mortality_assets.sources.wonder.totals import check_totals
from mortality_assets.vocabulary.ages import age_bounds, containing_group
from mortality_assets.vocabulary.causes import AGE_STARTS, CAUSE_AGE_GROUPS, COVID
from mortality_assets.vocabulary.sexes import SEXES

_NEVER_SMALL = 100
"""A series whose every count is above this has not fallen under ten in a month that is missing."""
_SHOW = "tick Export Results, Show Zero Values and Show Suppressed Values, and import the file"


def _recognise(document: Document, *, provisional: bool) -> bool:
    if not is_wonder(document):
        return False
    export = read_export(document)
    cause = [dimension] if (dimension := cause_dimension(export)) else []
    grouped = export.grouped_by("month", "sex", "age", *cause) or export.grouped_by("month", *cause)
    filters = cause_filters(export)
    usable = grouped and bool(cause or filters) and not export.restrictions(allowed=filters)
    return usable and export.provisional == provisional


def _parse(document: Document) -> Parsed:
    export = read_export(document).ended()
    causes = causes_of_items(export)
    cells = _with_hidden_rows(export, _cells(export), causes).join(causes, on="item")
    key = ["cause", "month"]
    if "age" in export.groups:
        export.age_groups(AGE_STARTS)  # Refuses ages that straddle two groups.
        cells = cells.join(_whole_groups(cells["ages"].unique().to_list()), on="ages")
        key += ["sex", "age_group"]
    frame = summed(cells, key, provisional=export.provisional)
    if frame.is_empty():
        raise document.error(f"it has none of the age groups {', '.join(CAUSE_AGE_GROUPS)} in full: export all ages")
    vintage = read_vintage(export.document)
    as_of = vintage[1] if vintage else export.query_date
    return Parsed(frame, as_of if export.provisional else None, _part(frame))


def _cells(export: Export) -> pl.DataFrame:
    cells = pl.DataFrame({"item": row_items(export), "month": export.months()})
    if "age" in export.groups:
        cells = cells.with_columns(sex=export.sexes(), ages=export.ages())
    suppressed = pl.lit(export.document.text("deaths") == "suppressed")
    at_least, at_most = (pl.coalesce(export.deaths(), pl.when(suppressed).then(bound)) for bound in SUPPRESSED)
    return export.document.distinct(cells.with_columns(at_least=at_least, at_most=at_most), cells.columns)


def _with_hidden_rows(export: Export, cells: pl.DataFrame, causes: pl.DataFrame) -> pl.DataFrame:
    """Adds the rows that WONDER leaves out unless asked to show zeros and suppressed counts, with their range."""
    key = cells.columns[:-2]
    grid = causes.select("item").unique()
    for name in key[1:]:
        grid = grid.join(cells.select(name).unique(), how="cross")
    missing = grid.join(cells, on=key, how="anti").sort(key)
    if "ages" in key:
        missing = missing.filter(pl.col("ages") != NOT_STATED)
    no_zeros, no_small = (
        export.options.get(name, "").lower() == "false" for name in ("show_zero_values", "show_suppressed")
    )
    lost = missing
    if no_zeros or no_small:
        series = [name for name in key if name != "month"]
        large = cells.group_by(series).agg(pl.min("at_least")).filter(pl.col("at_least") > _NEVER_SMALL)
        lost = missing.join(large, on=series, how="semi").join(causes.filter(cause=COVID), on="item", how="anti")
        # In a month that is still being reported, any count may be small.
        lost = lost.filter(~pl.col("month").is_in(export.months().filter(export.partial()).implode()))
    if lost.height:
        item, month, *others = lost.sort(key).row(0)
        place = ", ".join(filter(None, [item, f"{month:%Y/%m}", *others]))
        raise export.document.error(f"it has no row for {place} ({lost.height:,} missing). Export it again: {_SHOW}")
    hidden = missing.with_columns(at_least=0 if no_zeros else SUPPRESSED[0], at_most=SUPPRESSED[1] if no_small else 0)
    return pl.concat([cells, hidden], how="vertical_relaxed")


def _whole_groups(ages: list[str]) -> pl.DataFrame:
    """The `age_group` of each of `ages`, less the groups that the export holds only part of."""
    groups = {age: containing_group(age, AGE_STARTS) for age in ages if age != NOT_STATED}

    def is_whole(group: str) -> bool:
        spans = sorted((age_bounds(age) for age in groups if groups[age] == group), key=lambda span: span[0])
        joined = all(last == first - 1 for (_, last), (first, _) in zip(spans, spans[1:], strict=False))
        return joined and (spans[0][0], spans[-1][1]) == age_bounds(group)

    whole = [(age, group) for age, group in groups.items() if is_whole(group)]
    return pl.DataFrame([*whole, (NOT_STATED, NOT_STATED)], schema=["ages", "age_group"], orient="row")


def _part(frame: pl.DataFrame) -> str:
    """Names all that the export covers, so that only an export of the same cells replaces it."""
    months = frame["month"].unique().sort()
    words = [" + ".join(frame["cause"].unique().sort()), f"{months[0]:%Y-%m} to {months[-1]:%Y-%m}"]
    if "sex" not in frame.columns:
        return ", ".join([*words, "in total"])
    for column, expected in (("sex", SEXES), ("age_group", CAUSE_AGE_GROUPS)):
        held = [value for value in expected if value in frame[column]]
        words += held if len(held) < len(expected) else []
    return ", ".join(words)


WONDER_CAUSES = Source(
    name="wonder_causes",
    title="WONDER deaths by month and cause",
    credit=CREDIT,
    how_to_get="At https://wonder.cdc.gov/ucd-icd10.html, group results by Month, Sex and Ten-Year Age Groups, "
    f"choose one cause under ICD-10 Codes or the ICD-10 113 Cause List, {_SHOW}",
    dating=Dating.REFERENCE,
    recognise=lambda document: _recognise(document, provisional=False),
    parse=_parse,
    check_totals=check_totals,
)

WONDER_PROVISIONAL_CAUSES = Source(
    name="wonder_provisional_causes",
    title="WONDER provisional deaths by month and cause",
    credit=CREDIT,
    how_to_get="Only for months after CDC's other files end. At https://wonder.cdc.gov/mcd-icd10-provisional.html, "
    f"group results by Month, Sex and Ten-Year Age Groups, choose one underlying cause (UCD), {_SHOW}",
    dating=Dating.RELEASE,
    check_date=no_deaths_after("month"),
    recognise=lambda document: _recognise(document, provisional=True),
    parse=_parse,
    check_totals=check_totals,
)
