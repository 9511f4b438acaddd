"""CDC's `53g5-jf7x`: the nation's weekly deaths by three age bands, by sex and by race, each apart from the others.

`total_deaths`, from all causes, repeats in the row of each pathogen. The age bands are kept, or the sexes in a file
without ages. Deaths of unknown age, about one in ten thousand, are in no band.
"""

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.dating import no_deaths_after
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.release_dates import release_date, week_ends
from mortality_assets.vocabulary.ages import age_bounds, age_label
from mortality_assets.vocabulary.frames import ALL, CELL, COUNTS, COVID
from mortality_assets.vocabulary.periods import as_weeks
from mortality_assets.vocabulary.places import UNITED_STATES
from mortality_assets.vocabulary.sexes import SEX_SPELLINGS, SEXES

_WEEK_END = ("weekending_date", "week_ending_date", "end_date")
_NEEDS = (_WEEK_END, ("state",), ("demographic_type",), ("demographic_values",), ("pathogen",), ("total_deaths",))
_AGE_GROUPS = ("<18", "18-64", "65+")


def _parse(document: Document) -> Parsed:
    for column, wanted in (("group", "by week"), ("state", "united states")):
        if document.has(column):
            document = document.where(document.text(column) == wanted)
    kinds = document.text("demographic_type")
    stratum, kind, labels = ("age_group", "age group", _AGE_GROUPS) if "age group" in kinds else ("sex", "sex", SEXES)
    rows = document.where(kinds == kind)
    if rows.rows.is_empty():
        raise document.error("it has no weekly rows for the United States by age group or by sex")
    cells = pl.DataFrame({"week_end": week_ends(rows, rows.require(*_WEEK_END))})
    cells = cells.with_columns(place=pl.lit(UNITED_STATES), sex=pl.lit(ALL), age_group=pl.lit(ALL))
    meaning = SEX_SPELLINGS if stratum == "sex" else _age_group
    cells = as_weeks(cells).with_columns(rows.labels("demographic_values", meaning).alias(stratum))
    key = [*CELL, "period_end"]
    counts = [rows.distinct(cells.with_columns(cause=pl.lit(ALL), deaths=rows.counts("total_deaths")), key)]
    _refuse_gaps(rows, counts[0], stratum, labels)
    if rows.has("deaths"):
        is_covid = (rows.text("pathogen") == "covid-19").fill_null(False)
        covid = cells.with_columns(cause=pl.lit(COVID), deaths=rows.counts("deaths", blank=True)).filter(is_covid)
        counts.append(rows.where(is_covid).distinct(covid, key))
    last_week = cells["period_end"].sort()[-1]
    as_of = release_date(rows, "data_as_of", last_week) if rows.has("data_as_of") else None
    if as_of and as_of < last_week:
        raise rows.error(f"it has deaths for {last_week}, so it cannot be as of {as_of}", column="data_as_of")
    return Parsed(pl.concat(counts).select(COUNTS.names()).cast(COUNTS), as_of)


def _age_group(text: str) -> str:
    if (label := age_label(*age_bounds(text))) not in _AGE_GROUPS:
        raise ValueError("the age groups are 0-17, 18-64 and 65+")
    return label


def _refuse_gaps(rows: Document, counts: pl.DataFrame, stratum: str, labels: tuple[str, ...]) -> None:
    for label in labels:
        lacking = counts.join(counts.filter(pl.col(stratum) == label), on="period_end", how="anti")
        if lacking.height:
            week = lacking["period_end"].sort()[0]
            raise rows.error(f"it has no row for {label} in the week ending {week}: it is truncated or filtered")


BROAD_AGES = Source(
    name="53g5-jf7x",
    title="CDC's weekly deaths in three age bands",
    credit="CDC/NCHS, Provisional Percent of Deaths for COVID-19, Influenza, and RSV (53g5-jf7x); public domain",
    how_to_get="Run `mortality pull`, or download it from data.cdc.gov/d/53g5-jf7x and import it",
    dating=Dating.RELEASE,
    recognise=lambda document: not document.lacks(_NEEDS),
    needs=_NEEDS,
    parse=_parse,
    check_date=no_deaths_after("period_end"),
)
