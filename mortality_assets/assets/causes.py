"""Excess deaths by cause, sex and age (Glei's Equations 1 to 3), and by cause alone (Equation 4)."""

from dataclasses import replace
from datetime import date

import polars as pl

from mortality_assets.assets.reference import DEFAULT_BASELINE, population
from mortality_assets.errors import MissingInput
from mortality_assets.graph import Noted, day, files, flag, integer, number, table, text
from mortality_assets.graph.columns import AGE_GROUP, DATASET, SEX
from mortality_assets.methods.causes import counts, excess, fits
from mortality_assets.methods.known_history import known_from, seen_by
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.causes import CauseReportingSettings, CauseSettings
from mortality_assets.sources.base import Snapshot, Source
from mortality_assets.sources.monthly_causes import CAUSES_BY_AGE, FINAL_CAUSES, PROVISIONAL_CAUSES
from mortality_assets.sources.wonder.causes import WONDER_CAUSES, WONDER_PROVISIONAL_CAUSES
from mortality_assets.sources.wonder.history import WONDER_HISTORY

CAUSE = text("cause", "The underlying cause of death. Causes overlap, and all holds every other: never sum over them.")
MONTH = day("month", "The first day of the month of death.")
MODEL = text("model", "The trend before the pandemic. Models are alternatives: filter on one, or on selected.")
SELECTED = flag("selected", "Whether this is the cause's selected model.")
TERM = text("term", "The term, such as 2020-04, pandemic x age 25-44, trend^2 (in decades) or alpha.")
STATUS = text(
    "status", "counted, suppressed (part of the count is hidden), withheld, incomplete (too recent), missing."
)
COUNTS = [
    number("deaths", "Deaths, with a share of those of unknown age. Null if suppressed or withheld."),
    number("at_least", "The least that the count can be. Null if withheld."),
    number("at_most", "The most that the count can be. Null if withheld."),
    STATUS,
    flag("provisional", "Whether the count is not yet final."),
    DATASET,
    day("data_as_of", "The date of the file behind the row. Null for final and undated files."),
]
ESTIMATE = [
    text(
        "quantity",
        "coefficient, expected, expected_before (the pandemic; selected model only), expected_total, "
        "expected_in_year, log_rate_ratio, first_year, rmse, last_year_rmse or held_out_rmse.",
    ),
    TERM,
]
ESTIMATED = [
    SELECTED,
    number("estimate", "The quantity's value. Null where the data cannot identify it."),
    number("standard_error", "Its standard error. For expected deaths it includes the counts' own variation."),
    number("calibrated_error", "For totals of expected deaths: the same with the trend's error, and shared shocks."),
]
PAIR = [
    SELECTED,
    number("observed", "Deaths. Null unless status is counted."),
    number("expected", "Fitted deaths with the pandemic terms switched off. Null wherever observed is."),
    STATUS,
    flag("carried", "Whether the month is after the fitted ones, so that its expected deaths carry the trend on."),
]
_WONDER = (WONDER_CAUSES, WONDER_PROVISIONAL_CAUSES)


@table(
    group="causes",
    inputs={"snapshots": files(WONDER_HISTORY, WONDER_CAUSES, FINAL_CAUSES, required=False)},
    key=[MONTH],
    values=[
        day("known_on", "The last day, up to the release, on which more of those files became known."),
        integer("last_year", "The setting baseline.last_year. Years through it are known as soon as they end."),
    ],
)
def cause_cutoff(
    snapshots: list[Snapshot], release: date, settings: BaselineSettings = DEFAULT_BASELINE
) -> pl.DataFrame:
    """The last month of the undated files that the release knows. Releases that know the same share their fits."""
    months = [pl.DataFrame(schema={"month": pl.Date, "known_on": pl.Date})]
    for snapshot in snapshots:
        frame = snapshot.frame.select("month", "provisional").unique()
        months.append(frame.select("month", known_on=known_from(frame, "month", settings.last_year)))
    known = pl.concat(months).filter(pl.col("known_on") <= release)
    return known.max().drop_nulls().with_columns(last_year=settings.last_year)


def _files(snapshots: list[Snapshot], cutoff: pl.DataFrame, provisional: Source) -> list[counts.CauseFile]:
    """The files that are split as `provisional` is: by sex and age, or not at all."""
    found = []
    for snapshot in snapshots:
        frame = counts.all_causes(snapshot.frame) if snapshot.source == WONDER_HISTORY.name else snapshot.frame
        if ("sex" in frame.columns) == (provisional is CAUSES_BY_AGE):
            found.append(counts.CauseFile(frame, snapshot.source, snapshot.as_of))
    undated = [file for file in found if file.as_of is None and cutoff.height]
    if undated:
        seen = seen_by([file.frame for file in undated], "month", cutoff["known_on"][0], cutoff["last_year"][0])
        undated = [replace(file, frame=frame) for file, frame in zip(undated, seen, strict=True) if frame.height]
    found = undated + [file for file in found if file.as_of]
    if not found:
        raise MissingInput(f"No file of {provisional.title}. {provisional.how_to_get}")
    return found


@table(
    group="causes",
    inputs={"snapshots": files(CAUSES_BY_AGE, WONDER_HISTORY, *_WONDER), "cutoff": cause_cutoff},
    key=[CAUSE, MONTH, SEX, AGE_GROUP],
    values=COUNTS,
)
def cause_deaths(snapshots: list[Snapshot], cutoff: pl.DataFrame, settings: CauseReportingSettings) -> pl.DataFrame:
    """US deaths by underlying cause, month, sex and age. Final counts beat provisional ones."""
    return counts.combine(_files(snapshots, cutoff, CAUSES_BY_AGE), fits.BY_SEX_AND_AGE, settings)


@table(
    group="causes",
    inputs={"deaths": cause_deaths, "people": population},
    key=[
        integer("equation", "1, or 3 for the selected model with a term for each wave and age band."),
        MODEL,
        CAUSE,
        SEX,
        *ESTIMATE,
        text("ages", "The age group of expected, or the age band of a total or ratio. Null for all modelled ages."),
        integer("wave", "The wave, from 1. Null for the whole period."),
        MONTH,
    ],
    values=ESTIMATED,
)
def cause_fits(deaths: pl.DataFrame, people: pl.DataFrame, settings: CauseSettings) -> Noted:
    """Every number read from the fits by sex and age. Releases that share their inputs share it. Never sum it."""
    return Noted(*fits.fit_by_sex_and_age(deaths, people, settings))


@table(
    group="causes",
    inputs={"estimates": cause_fits},
    key=[MODEL, CAUSE, SEX, TERM],
    values=[
        SELECTED,
        number("estimate", "The coefficient, on the scale of log deaths per person-year. Null if not identified."),
        number("standard_error", "Its standard error."),
        number("lower_95", "The lower limit of its 95% confidence interval."),
        number("upper_95", "The upper limit."),
    ],
)
def cause_coefficients(estimates: pl.DataFrame) -> pl.DataFrame:
    """The coefficients of each cause's negative binomial models (Glei's Equation 1, Web Tables 1 to 3)."""
    return excess.coefficients(estimates)


@table(
    group="causes",
    inputs={"estimates": cause_fits, "deaths": cause_deaths},
    key=[MODEL, CAUSE, SEX, AGE_GROUP, MONTH],
    values=[
        *PAIR,
        text("age_band", "The band that holds the age group, for which rate ratios and intervals are given."),
        integer("wave", "The wave of the pandemic, from 1. Null in carried months."),
    ],
)
def cause_excess(estimates: pl.DataFrame, deaths: pl.DataFrame, settings: CauseSettings) -> pl.DataFrame:
    """Observed and expected deaths by cause in each month since the pandemic began. Their difference is the excess."""
    return excess.by_sex_and_age(estimates, deaths, settings)


@table(
    group="causes",
    inputs={"snapshots": files(PROVISIONAL_CAUSES, FINAL_CAUSES, *_WONDER), "cutoff": cause_cutoff},
    key=[CAUSE, MONTH],
    values=COUNTS,
)
def national_cause_deaths(
    snapshots: list[Snapshot], cutoff: pl.DataFrame, settings: CauseReportingSettings
) -> pl.DataFrame:
    """US deaths by underlying cause and month, from the files that have no sex or age."""
    return counts.combine(_files(snapshots, cutoff, PROVISIONAL_CAUSES), (), settings)


@table(
    group="causes",
    inputs={"deaths": national_cause_deaths, "people": population},
    key=[MODEL, CAUSE, *ESTIMATE, MONTH],
    values=ESTIMATED,
)
def national_cause_fits(deaths: pl.DataFrame, people: pl.DataFrame, settings: CauseSettings) -> Noted:
    """Every number read from the fits by month alone (Glei's Equation 4), coefficients too. Never sum it."""
    return Noted(*fits.fit_national(deaths, people, settings))


@table(
    group="causes",
    inputs={"estimates": national_cause_fits, "deaths": national_cause_deaths},
    key=[MODEL, CAUSE, MONTH],
    values=[
        *PAIR,
        number("excess", "Observed minus expected deaths."),
        number("lower_95", "The lower limit of the month's 95% interval for the excess. Limits do not add up."),
        number("upper_95", "The upper limit."),
        number("calibrated_lower_95", "The lower limit with the trend's error too. The paper's is too narrow."),
        number("calibrated_upper_95", "The upper limit."),
    ],
)
def national_cause_excess(estimates: pl.DataFrame, deaths: pl.DataFrame, settings: CauseSettings) -> pl.DataFrame:
    """Excess deaths in each month of the pandemic from overdoses, homicides and other causes known only by month."""
    return excess.national(estimates, deaths, settings)
