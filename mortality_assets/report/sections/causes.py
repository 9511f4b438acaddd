"""Excess deaths by underlying cause."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from mortality_assets.report.blocks import Block, Figure, Rows, Table, Text
from mortality_assets.report.fields import as_month, count, difference, factor, flag, integer, month, rate, text
from mortality_assets.report.names import in_words, name
from mortality_assets.report.release import Release
from mortality_assets.report.sections.shared import AGES, EXCESS, EXPECTED, SEX, SEX_TITLES, carried_forward

_CAUSE = text("cause", "Cause")
_MODEL = text("model", "Trend")
_MONTHS = [month("first_month", "From"), month("last_month", "To")]
_EXCESS = [EXCESS, difference("calibrated_lower_95", "95% low"), difference("calibrated_upper_95", "95% high")]
_MODELS = [difference("lowest_of_models", "Lowest trend model"), difference("highest_of_models", "Highest trend model")]
_BY_YEAR = [integer("year", "Year"), *_MONTHS, count("observed", "Deaths"), EXPECTED, *_EXCESS]
_RATIO = factor("rate_ratio", "Rate ratio")
_ALL = [count("observed", "Deaths"), EXPECTED, *_EXCESS, _RATIO]
_BOUNDS, _RATIO_BOUNDS = ("calibrated_lower_95", "calibrated_upper_95"), ("ratio_low", "ratio_high")
_INTERVALS = "The 95% intervals are calibrated on past forecasts' errors. The paper's method gives narrower ones."
_RATIO_UNIT = "Death rate over the expected rate"
_WHOLES = ("all", "covid_underlying", "non_covid", "residual")


def by_sex(release: Release) -> Iterator[Block]:
    """Glei's totals, rate ratios by age and wave, and trend models."""
    release.require("cause_excess", "cause_fits")
    release.require_macros()
    dated = carried_forward(release, "counts", release.data_date("cause_deaths"))
    totals = release.sql(
        "FROM cause_totals($release) "
        "ORDER BY list_position($wholes, cause) NULLS LAST, sum(excess) OVER (PARTITION BY cause) DESC, cause, sex",
        wholes=list(_WHOLES),
    )
    yield Text(
        f"These figures come from monthly deaths by underlying cause, {_span(totals)}, with baselines of their own. "
        f"They do not add up to the weekly figures.{dated}"
    )
    note = f"Causes overlap, so do not add the rows. Some causes are modelled only from a certain age. {_INTERVALS}"
    fields = [_CAUSE, SEX, *_EXCESS, *_MODELS, _RATIO, *_MONTHS]
    table = Table("Causes", "Excess deaths by cause and sex", _named(totals), fields, note)
    # The wholes would dwarf the single causes.
    single = table.where(~pl.col("cause").is_in([name(cause) for cause in _WHOLES]))
    single = _dated(single)
    drawn, title = (
        (single, "by cause other than COVID-19") if single.frame.height else (table, "with and without COVID-19")
    )
    panels = [
        Rows(drawn.where(sex=name(sex)), "cause", ["excess"], "Excess deaths", heading, _BOUNDS, 0, mark="bar")
        for sex, heading in SEX_TITLES.items()
    ]
    yield Figure(f"Excess deaths, {title}", f"{_span(totals)}. {_INTERVALS}", panels)
    yield table
    fields = [_CAUSE, SEX, *_BY_YEAR]
    years = _named(release.sql("FROM cause_by_year($release)"))
    yield Table("Causes by year", "Excess deaths by cause, sex and year", years, fields, note, folded=True)

    ages = _with_ratio_bounds(_named(release.sql("FROM cause_by_age($release)")))
    fields = [_CAUSE, SEX, AGES, *_MONTHS, *_ALL]
    by_age = Table("Causes by age", "Excess deaths by cause, sex and age", ages, fields, note, folded=True)
    if (overall := by_age.where(cause=name("all"))).frame.height:
        panels = [
            Rows(overall.where(sex=name(sex)), "age_band", ["rate_ratio"], _RATIO_UNIT, heading, _RATIO_BOUNDS, 1)
            for sex, heading in SEX_TITLES.items()
        ]
        yield Figure(
            "Rate ratios by age, all causes",
            f"{_span(overall.frame)}. {_INTERVALS}",
            panels,
        )
    yield by_age
    waves = _named(release.sql("FROM cause_by_wave($release, by_age := false)"))
    fields = [_CAUSE, SEX, integer("wave", "Wave"), *_MONTHS, *_ALL]
    yield Table("Causes by wave", "Excess deaths by cause, sex and wave", waves, fields, note, folded=True)
    models = in_words(release.sql("FROM cause_models($release)"), "cause", "model")
    fields = [_CAUSE, _MODEL, flag("selected", "Selected"), integer("first_year", "First year")]
    fields += [rate("rmse", "RMSE"), rate("held_out_rmse", "RMSE, held out")]
    yield Table("Cause models", "The trend models' errors", models, fields, "Errors are in deaths.", folded=True)


def national(release: Release) -> Iterator[Block]:
    """Glei's Equation 4: causes that are known by month, but not by sex and age."""
    release.require("national_cause_excess", "national_cause_fits")
    release.require_macros()
    totals = release.sql("FROM national_cause_totals($release) ORDER BY rate_ratio DESC NULLS LAST, cause")
    dated = carried_forward(release, "counts", release.data_date("national_cause_deaths"))
    note = f"Causes overlap, and may cover different months.{dated}"
    yield Text(
        "More causes are known by month alone. They have models of their own, so their totals differ from those by sex."
    )
    fields = [_CAUSE, *_EXCESS, *_MODELS, _RATIO, count("observed", "Deaths"), *_MONTHS]
    rows = _with_ratio_bounds(in_words(totals, "cause"))
    table = Table("National causes", "Excess deaths by cause, both sexes", rows, fields, note)
    chart = Rows(
        _dated(table).where(pl.col("rate_ratio").is_not_null()),
        "cause",
        ["rate_ratio"],
        _RATIO_UNIT,
        "",
        _RATIO_BOUNDS,
        1,
    )
    yield Figure(
        "Rate ratios by cause, both sexes",
        f"{_span(totals)}. {_INTERVALS} {note}",
        [chart],
    )
    yield table
    years = in_words(release.sql("FROM national_cause_by_year($release)"), "cause")
    title = "Excess deaths by cause and year, both sexes"
    yield Table("National causes by year", title, years, [_CAUSE, *_BY_YEAR], f"{note} {_INTERVALS}", folded=True)


def _with_ratio_bounds(frame: pl.DataFrame) -> pl.DataFrame:
    """The ratios to the calibrated bounds of expected deaths. Where those reach zero, there is no upper ratio."""
    most, fewest = (pl.col("observed") - pl.col(bound) for bound in _BOUNDS)
    return frame.with_columns(
        ratio_low=pl.col("observed") / most, ratio_high=pl.when(fewest > 0).then(pl.col("observed") / fewest)
    )


def _named(frame: pl.DataFrame) -> pl.DataFrame:
    return in_words(frame, "cause", "sex")


def _dated(table: Table) -> Table:
    """For a chart: a cause whose months end before the others' says so."""
    last = pl.col("last_month")
    early = pl.when(last < last.max()).then(pl.col("cause") + last.dt.strftime(", to %b %Y")).otherwise("cause")
    return replace(table, frame=table.frame.with_columns(cause=early))


def _span(frame: pl.DataFrame) -> str:
    return f"{as_month(frame['first_month'].min())} to {as_month(frame['last_month'].max())}"
