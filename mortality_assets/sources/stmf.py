"""The Human Mortality Database's Short-term Mortality Fluctuations (STMF): weekly deaths by sex, in five age bands.

A country's own file repeats the bands' headers, first for deaths and then for rates; the pooled file prefixes them with
D and R. Weeks have ISO numbers, but those of the United States are MMWR weeks: each is known by the Saturday that both
share. Counts are fractions in the years that were split by age or sex after the fact. Sex `b` is a total.

Two sources read these files. `STMF_RELEASES` takes every country of a dated file, for the panel. `STMF` keeps the
United States alone, undated, as history that every release of CDC's may learn from.
"""

import polars as pl

from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.countries.columns import countries, deaths, place_range, week_ends
from mortality_assets.sources.dating import no_deaths_after
from mortality_assets.sources.decoding import Document
from mortality_assets.vocabulary.countries import UK_PARTS, UNITED_KINGDOM
from mortality_assets.vocabulary.frames import CELL, STRATA
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK, as_weeks
from mortality_assets.vocabulary.sexes import SEX_SPELLINGS, SEXES
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR

_BANDS = {
    "<15": ("0_14", "d0_14"),
    "15-64": ("15_64", "d15_64"),
    "65-74": ("65_74", "d65_74"),
    "75-84": ("75_84", "d75_84"),
    "85+": ("85", "d85p"),
}
_ROUNDING = len(_BANDS)
"""How far the bands may miss their total, in a file whose fractions were rounded."""
_WEEKS_IN_RATES = 52
"""STMF divides a week's deaths by this part of the year's exposure."""
_EXPOSURE_DIGITS = 6
_NEEDS = (("countrycode",), ("year",), ("week",), ("sex",))
_KEY = ["place", "week_end", "sex"]
_CREDIT = "Human Mortality Database, Short-term Mortality Fluctuations; CC BY 4.0"


def _read(document: Document) -> pl.DataFrame:
    """Each cell's `deaths` by `week_end`, and its `exposure` in person-years where a rate tells it."""
    if document.rows.is_empty():
        raise document.error("it has a header but no rows")
    document.refuse(document.text("countrycode").is_null(), "countrycode", "is not a country")
    places = countries(document, "countrycode")
    sexes = document.labels("sex", {**SEX_SPELLINGS, "b": "both"})
    wide = pl.DataFrame(
        {"place": places, "week_end": week_ends(document, places, "week"), "sex": sexes}
        | {band: deaths(document, document.require(*names)) for band, names in _BANDS.items()}
        | {f"exposure {band}": _exposure(document, *names) for band, names in _BANDS.items()}
    )
    _check_totals(document, wide)
    wide = document.distinct(wide, _KEY)
    for sex in SEXES:
        lacking = wide.join(wide.filter(sex=sex), on=["place", "week_end"], how="anti")
        for place, day in lacking.select("place", "week_end").head(1).rows():
            year, week, _ = day.isocalendar()
            raise document.error(
                f"it has no row for sex {sex} in week {week} of {year} for {place}: it is truncated or filtered"
            )
    wide = wide.filter(pl.col("sex") != "both")
    return pl.concat(
        wide.select(*_KEY, age_group=pl.lit(band), deaths=band, exposure=f"exposure {band}") for band in _BANDS
    )


def _check_totals(document: Document, wide: pl.DataFrame) -> None:
    total = document.require("total", "dtotal")
    sums = wide.select(*_KEY, deaths=pl.sum_horizontal(*_BANDS), total=document.numbers(total))
    miss = pl.col("deaths") - pl.col("total")
    # Where the sexes are estimates, as Germany's were in 2020, their totals are estimated apart, and the misses cancel.
    week_miss = miss.sum().over("place", "week_end", pl.col("sex") == "both")
    misses = sums.select((miss.abs() > _ROUNDING) & (week_miss.abs() > _ROUNDING)).to_series()
    # A small country can have a week of very few deaths, but not a part of one death, and not in every week.
    is_rate = sums.select(pl.col("deaths").is_between(0, 1, "none") | (pl.max("deaths").over("place") < _ROUNDING))
    document.refuse(misses, total, "is not the sum of the age bands' deaths")
    document.refuse(is_rate.to_series(), total, "is too small to be a week's deaths: these columns seem to hold rates")


def _exposure(document: Document, own_header: str, pooled_header: str) -> pl.Series:
    column = document.find(f"{own_header}_2", f"r{pooled_header[1:]}")
    if column is None:
        return pl.repeat(None, document.rows.height, dtype=pl.Float64, eager=True)
    rates = document.numbers(column, blank=True)
    people = document.numbers(document.require(own_header, pooled_header)) / rates * _WEEKS_IN_RATES
    exposure = (people * DAYS_PER_WEEK / DAYS_PER_YEAR).round_sig_figs(_EXPOSURE_DIGITS)
    return exposure.set(~(exposure.is_finite() & (exposure > 0)).fill_null(False), None)


def _parse_countries(document: Document) -> Parsed:
    cells = as_weeks(_read(document)).select(*CELL, "period_end", "days", "deaths", "exposure")
    part = place_range(cells)
    if UNITED_KINGDOM not in cells["place"]:
        cells = pl.concat([cells, _united_kingdom(cells)])
    return Parsed(cells.sort("place", "period_end", *STRATA), part=part)


def _united_kingdom(cells: pl.DataFrame) -> pl.DataFrame:
    """The sum of its three parts, in the weeks that all of them have."""
    exposure = pl.when(~pl.col("exposure").has_nulls()).then(pl.sum("exposure").round_sig_figs(_EXPOSURE_DIGITS))
    return (
        cells.filter(pl.col("place").is_in(list(UK_PARTS)))
        .group_by(*STRATA, "period_end", "days")
        .agg(pl.sum("deaths").round(3), exposure=exposure, parts=pl.len())
        .filter(parts=len(UK_PARTS))
        .with_columns(place=pl.lit(UNITED_KINGDOM))
        .select(cells.columns)
    )


def _is_stmf(document: Document) -> bool:
    return not document.lacks(_NEEDS)


def _parse_united_states(document: Document) -> Parsed:
    rows = document.where(document.text("countrycode") == "usa")
    if rows.rows.is_empty():
        raise document.error("it has no rows for USA")
    return Parsed(_read(rows).select("week_end", *STRATA, "deaths").sort("week_end", *STRATA))


STMF = Source(
    name="stmf",
    title="STMF deaths in the US, as history for SARIMA",
    credit=_CREDIT,
    how_to_get="Optional. Download USAstmfout.csv or the pooled stmf.csv from mortality.org, and import it",
    dating=Dating.REFERENCE,
    recognise=lambda document: _is_stmf(document) and "usa" in document.text("countrycode"),
    parse=_parse_united_states,
)

STMF_RELEASES = Source(
    name="stmf_releases",
    title="STMF deaths by country, week, sex and age",
    credit=_CREDIT,
    how_to_get="Optional. Run `mortality pull --only world`, or import a file from mortality.org with --as-of",
    dating=Dating.RELEASE,
    recognise=_is_stmf,
    parse=_parse_countries,
    check_date=no_deaths_after("period_end"),
    needs=_NEEDS,
    also=STMF,
)
