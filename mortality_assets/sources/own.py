"""A user's own deaths: a table of counts by week, month or day, or a list of deaths. See docs/own-data.md.

Both give cells with `period_end`, `days` and `deaths`. Days stay days here, and the panel sums them into weeks. A list
also has `date_reported`, and only the cells in which someone died. A table may have `exposure`, in person-years.
"""

from datetime import date

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import LINE, Document
from mortality_assets.sources.own_columns import (
    AGE,
    DATE_OF_DEATH,
    PERIOD,
    PLACE,
    SEX,
    read_cells,
    read_periods,
    refuse_overlapping_ages,
)
from mortality_assets.sources.partition import MOST_SPREAD, UNKNOWN, finest_cells, level_sums
from mortality_assets.vocabulary.ages import age_start, group_of_age
from mortality_assets.vocabulary.frames import ALL, CELL, STRATA
from mortality_assets.vocabulary.periods import period_start
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR

DEFAULT_NAME = "own"

_REPORTED = ("date_reported", "report_date", "reported_date", "date_registered", "registration_date")
_READ = (PERIOD, PLACE, SEX, AGE, ("deaths",), ("exposure",), ("population",), ("data_as_of",))
_HIDDEN = ("suppressed", "*", "..", ":", "<5", "<10")
_LIST_AGE_STARTS = (0, 15, 65, 75, 85)
"""The groups for a list that gives each person's age."""
_HIGHEST_RATE = 2
_ROUNDING = 0.01
"""The share by which parts may exceed their total, beyond one death."""
_PERIODS_TO_JUDGE = 20


def _is_list(document: Document) -> bool:
    return bool(document.find(*_REPORTED)) or not document.has("deaths")


def _recognise(document: Document) -> bool:
    # A date alone does not show that each row is a death.
    return bool(document.find(*PERIOD) and document.find("deaths", *DATE_OF_DEATH, *_REPORTED))


def _parse(document: Document) -> Parsed:
    if document.rows.is_empty():
        raise document.error("it has a header but no rows")
    is_list = _is_list(document)
    rows = read_cells(document, is_list=is_list).hstack(read_periods(document, is_list=is_list))
    rows = rows.with_columns(deaths=_deaths(document, blank=not is_list))
    if document.has("data_as_of"):
        rows = rows.with_columns(data_as_of=document.dates("data_as_of"))
        too_early = rows.select((period_start() > pl.col("data_as_of")) & (pl.col("deaths") > 0)).to_series()
        document.refuse(too_early, "data_as_of", "is before the deaths in its row")
    if not is_list:
        return Parsed(_table(document, rows), part=DEFAULT_NAME)
    deaths = _list(document, rows)
    last_report = deaths.select(pl.max("date_reported")).item()
    return Parsed(deaths, part=DEFAULT_NAME, default_as_of=last_report)


def _deaths(document: Document, *, blank: bool) -> pl.Series:
    if not document.has("deaths"):
        if count := document.find("count", "n", "total_deaths", "death_count", "number_of_deaths", "value"):
            raise document.error(
                "each row would count as one death. If this is the count, name it deaths", column=count
            )
        return pl.repeat(1.0, document.rows.height, eager=True)
    deaths = document.numbers("deaths", blank=blank, missing=_HIDDEN if blank else ())
    document.refuse(deaths < 0, "deaths", "is negative, which deaths cannot be")
    if deaths.is_null().all():
        raise document.error("it holds no count", column="deaths")
    return deaths


def _table(document: Document, rows: pl.DataFrame) -> pl.DataFrame:
    refuse_overlapping_ages(document, rows)
    key = [column for column in rows.columns if column != "deaths"]
    _refuse_further_splits(document, rows, key)
    if column := next(filter(document.has, ("exposure", "population")), None):
        rows = rows.with_columns(exposure=_exposure(document, column, rows))
    rows = document.distinct(rows, key)
    _refuse_implausible_series(document, rows)
    too_many = level_sums(rows).filter(pl.col("deaths") > pl.col("total") * (1 + _ROUNDING) + 1)
    for row in too_many.sort("place", "period_end").head(1).iter_rows(named=True):
        raise document.error(
            f"the parts of {row['place']} in the period ending {row['period_end']} add up to {row['deaths']:g} deaths, "
            f"which is more than its total of {row['total']:g}"
        )
    return finest_cells(rows)


def _exposure(document: Document, column: str, rows: pl.DataFrame) -> pl.Series:
    values = document.numbers(column, blank=True, missing=_HIDDEN)
    document.refuse(values < 0, column, "is negative")
    exposure = values * rows["days"] / DAYS_PER_YEAR if column == "population" else values
    if rows["deaths"].filter(exposure.is_not_null()).sum() > _HIGHEST_RATE * exposure.sum():
        unit = "persons" if column == "population" else "person-years"
        raise document.error(f"it is too small for these deaths. Give it in {unit}, not in thousands", column=column)
    return exposure


def _refuse_further_splits(document: Document, rows: pl.DataFrame, key: list[str]) -> None:
    """Refuses rows that only an unread column, such as a cause, tells apart. They are parts, and not repeats."""
    is_repeat = rows.select(key).is_duplicated()
    read = {document.find(*names) for names in _READ}
    for column in (column for column in document.headers if column not in read and is_repeat.any()):
        repeats = rows.select(key).with_columns(label=document.rows[column]).filter(is_repeat)
        if repeats.n_unique() > repeats.n_unique(key):
            cause = "it splits the deaths further than place, sex and age_group. Rename it, or sum over it"
            raise document.error(cause, column=column)


def _refuse_implausible_series(document: Document, rows: pl.DataFrame) -> None:
    """Refuses running totals, and small counts whose zeros were left out. Either would be read as too many deaths."""
    deaths = pl.col("deaths").sort_by("period_end")
    span = (pl.max("period_end") - pl.min("period_end")).dt.total_days() + pl.min("days")
    series = rows.group_by(column for column in ("data_as_of", *CELL) if column in rows.columns).agg(
        periods=pl.len(),
        never_falls=(deaths.diff() >= 0).all() & (deaths.n_unique() >= _PERIODS_TO_JUDGE),
        absent=(span - pl.sum("days")) // pl.max("days"),
        ones=(deaths == 1).sum(),
        is_stated=pl.all_horizontal(pl.first(*STRATA) != UNKNOWN),
    )
    if series["never_falls"].all():
        raise document.error("these look like running totals. Give each period's own deaths", column="deaths")
    sparse = series.filter("is_stated", pl.col("absent") > 1, pl.col("ones") > pl.col("absent") / 10)
    if sparse.height and not (rows["deaths"] == 0).any():
        raise document.error(
            "its counts are small and some periods have no row, yet no row says 0. A period without a row counts as "
            "missing, so add a row with 0 for each period without deaths, or import a list with one death a row"
        )


def _list(document: Document, rows: pl.DataFrame) -> pl.DataFrame:
    reported = pl.lit(None, pl.Date)
    if column := document.find(*_REPORTED):
        reported = pl.lit(document.dates(column))
        too_early = rows.select(reported < period_start()).to_series()
        document.refuse(too_early, column, "is before the death that it reports")
    for stratum in CELL:
        is_total = rows[stratum] == ALL
        if is_total.any() and not is_total.all():
            line = document.rows[LINE].filter(is_total)[0]
            raise document.error(f"a list of deaths cannot hold a total over {stratum}. Remove the row", line=line)
    rows = rows.with_columns(date_reported=reported)
    is_one_age = pl.col("age_group").str.contains(r"^\d") & (
        pl.col("age_group") == pl.format("{}-{}", *[age_start()] * 2)
    )
    if rows.select(is_one_age.any()).item():
        grouped = group_of_age(age_start(), _LIST_AGE_STARTS)
        rows = rows.with_columns(age_group=pl.when(age_group=UNKNOWN).then("age_group").otherwise(grouped))
    refuse_overlapping_ages(document, rows)
    for stratum in STRATA:
        rows = _spread_unknown(rows, stratum)
    key = [column for column in rows.columns if column != "deaths"]
    return rows.group_by(key).agg(pl.sum("deaths").round(3)).sort(key)


def _spread_unknown(rows: pl.DataFrame, stratum: str) -> pl.DataFrame:
    """Shares out the deaths of unknown sex or age. A place with many of them is not split by that stratum at all."""
    is_unknown = pl.col(stratum) == UNKNOWN
    too_many = ((pl.col("deaths") * is_unknown).sum() > MOST_SPREAD * pl.sum("deaths")).over("place")
    rows = rows.with_columns(pl.when(too_many).then(pl.lit(ALL)).otherwise(stratum).alias(stratum))
    known = rows.filter(~is_unknown)
    shares = known.group_by("place", stratum).agg(share=pl.sum("deaths"))
    shares = shares.with_columns(pl.col("share") / pl.sum("share").over("place"))
    spread = rows.filter(is_unknown).drop(stratum).join(shares, on="place")
    return pl.concat([known, spread.with_columns(pl.col("deaths") * pl.col("share")).select(rows.columns)])


def _check_date(document: Document, cells: pl.DataFrame, as_of: date) -> None:
    days = [period_start(), *(["date_reported"] if "date_reported" in cells.columns else [])]
    newest = cells.filter(pl.col("deaths") > 0).select(pl.max_horizontal(days).max()).item()
    if newest and newest > as_of:
        raise document.error(f"it has deaths or reports for {newest}, so it cannot be as of {as_of} (--as-of)")


OWN_DEATHS = Source(
    name="own",
    title="Your own deaths by week, month or day",
    credit="Supplied by the user",
    how_to_get="Optional. Write a table of deaths by week_end, month or date, and import it with --as-of",
    dating=Dating.RELEASE,
    recognise=_recognise,
    parse=_parse,
    check_date=_check_date,
    needs=(PERIOD, ("deaths",)),
    plain=True,
    named=True,
)
