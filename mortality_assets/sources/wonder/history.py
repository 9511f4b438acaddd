"""WONDER's deaths from all causes by month, sex and age: the history that baselines learn from."""

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.wonder.cause_labels import cause_filters
from mortality_assets.sources.wonder.export import CREDIT, NOT_STATED, Export, is_wonder, read_export
from mortality_assets.sources.wonder.totals import check_totals
from mortality_assets.vocabulary.ages import AGE_GROUPS, TEN_YEAR_STARTS, age_bounds
from mortality_assets.vocabulary.sexes import SEXES

HOW_TO_GET = (
    "At https://wonder.cdc.gov/ucd-icd10.html, group results by Month, Sex and Ten-Year Age Groups, leave every "
    "filter at All, tick Export Results, and import the file"
)


def explain_unusable(document: Document) -> str:
    """Why no source takes this export."""
    export = read_export(document)
    reasons = []
    # A filter on the cause is no fault where the grouping would do for deaths by cause.
    by_cause = export.grouped_by("month") or export.grouped_by("month", "sex", "age")
    if restrictions := export.restrictions(allowed=cause_filters(export) if by_cause else ()):
        reasons.append(f"it is filtered ({'; '.join(restrictions)})")
    if not export.grouped_by("month", "sex", "age") and not (by_cause and cause_filters(export)):
        time = "mmwr_week" if "mmwr_week" in export.groups else "month"
        lacking = [name for name in (time, "sex", "age") if name not in export.groups]
        but_not = f" but not by {' or '.join(lacking)}" if lacking else ""
        reasons.append(f"it is grouped by {export.options['group_by'].replace(';', ',')}{but_not}")
    return (
        f"this WONDER export cannot be used: {', and '.join(reasons)}. For the history of deaths: {HOW_TO_GET}. "
        "For a cause of death, `mortality status` gives the query"
    )


def _recognise(document: Document) -> bool:
    if not is_wonder(document):
        return False
    export = read_export(document)
    return export.grouped_by("month", "sex", "age") and not export.restrictions()


def _parse(document: Document) -> Parsed:
    export = read_export(document).complete()
    rows = export.document
    cells = pl.DataFrame(
        {
            "month": export.months(),
            "sex": export.sexes(),
            "ages": export.ages(),
            "age_group": export.age_groups(),
            "deaths": export.deaths(),
        }
    )
    stated = cells["age_group"] != NOT_STATED
    rows.refuse(
        cells["deaths"].is_null() & stated, "deaths", "hides a count. Export by Ten-Year Age Groups, which are larger"
    )
    cells = rows.distinct(cells, ["month", "sex", "ages"])
    _refuse_missing_cells(export, cells.filter(pl.col("ages") != NOT_STATED))
    frame = (
        cells.group_by("month", "sex", "age_group")
        .agg(pl.when(pl.col("deaths").is_not_null().all()).then(pl.col("deaths").sum()))
        .with_columns(provisional=export.provisional)
        .sort("month", "sex", "age_group")
    )
    months = frame["month"]
    kind = "provisional " if export.provisional else ""
    return Parsed(frame, part=f"{kind}{months[0]:%Y-%m} to {months[-1]:%Y-%m}")


def _refuse_missing_cells(export: Export, cells: pl.DataFrame) -> None:
    """Every month needs both sexes and every age. WONDER leaves out small cells unless asked to show them."""
    error = export.document.error
    if lacking := [sex for sex in SEXES if sex not in cells["sex"]]:
        raise error(f"it has no rows for sex {lacking[0]}: export both sexes")
    if lacking_groups := [group for group in AGE_GROUPS if group not in cells["age_group"]]:
        raise error(f"it has no rows for ages {', '.join(lacking_groups)}: export all ages")
    next_age: int | None = TEN_YEAR_STARTS[0]
    for first, last in sorted(map(age_bounds, cells["ages"].unique()), key=lambda bounds: bounds[0]):
        if first != next_age:
            break
        next_age = None if last is None else last + 1
    if next_age is not None:
        raise error(f"it has no rows for age {next_age}: export all ages")
    grid = (
        cells.select("month")
        .unique()
        .join(pl.DataFrame({"sex": SEXES}), how="cross")
        .join(cells.select("ages").unique(), how="cross")
    )
    missing = grid.join(cells, on=grid.columns, how="anti").sort(grid.columns)
    if missing.height:
        month, sex, ages = missing.row(0)
        raise error(
            f"it has no row for {month:%Y/%m}, {sex}, ages {ages} ({missing.height} missing in all). "
            "Export by Ten-Year Age Groups, with Show Zero Values and Show Suppressed Values ticked"
        )


WONDER_HISTORY = Source(
    name="wonder_history",
    title="WONDER deaths by month, sex and age",
    credit=CREDIT,
    how_to_get=HOW_TO_GET,
    dating=Dating.REFERENCE,
    recognise=_recognise,
    parse=_parse,
    check_totals=check_totals,
)
