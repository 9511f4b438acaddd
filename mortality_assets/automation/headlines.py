"""The main assets' headline numbers, which the UI plots across releases, and their charts.

They come from a partition's own rows, because nothing is published while a run goes on.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from mortality_assets.report.blocks import Chart, Lines, Rows, Table
from mortality_assets.report.fields import Field, count, day, integer, percent, rate, text, years
from mortality_assets.report.names import in_words
from mortality_assets.settings.headline import HeadlineSettings
from mortality_assets.vocabulary.places import UNITED_STATES

_WEEK = day("week_end", "Week ending")
_ROWS_DRAWN = 15


@dataclass(frozen=True)
class Headline:
    """A number that is unknown is None."""

    numbers: Mapping[str, float | None]
    chart: Chart


def whole(column: str) -> pl.Expr:
    """A sum that is null if any term is, or if there is none."""
    return pl.when(pl.col(column).is_not_null().all() & (pl.len() > 0)).then(pl.sum(column)).alias(column)


def _by_week(rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
    return rows.group_by("week_end").agg(map(whole, columns)).sort("week_end")


def lines(rows: pl.DataFrame, along: Field, unit: str, *series: Field) -> Lines:
    """A chart with a line for each series."""
    return Lines(Table("", "", rows, [along, *series]), along.name, [field.name for field in series], unit, zero=True)


def _bars(rows: pl.DataFrame, along: str, unit: str, value: Field) -> Rows:
    table = Table("", "", rows.head(_ROWS_DRAWN), [text(along, along), value])
    return Rows(table, along, [value.name], unit, mark="bar")


def _first(values: pl.Series) -> float | None:
    return values[0] if len(values) else None


def _against_expected(cells: pl.DataFrame, headline: HeadlineSettings) -> Headline:
    weeks = cells.group_by("week_end", "lag").agg(whole("actual"), whole("expected")).sort("week_end")
    period = weeks.filter(pl.col("week_end") >= headline.first_week, pl.col("lag") >= headline.min_lag)
    actual, expected = whole("actual"), whole("expected")
    numbers = period.select(excess_deaths=actual - expected, ae_percent=100 * actual / expected).row(0, named=True)
    series = count("actual", "Actual (estimated)"), count("expected", "Expected")
    return Headline(numbers, lines(weeks, _WEEK, "Deaths per week", *series))


def _weekly_deaths(rows: pl.DataFrame, headline: HeadlineSettings) -> Headline:
    weeks = _by_week(rows.filter(cause="all"), "deaths")
    chart = lines(weeks, _WEEK, "Deaths reported per week", count("deaths", "Deaths"))
    return Headline({"deaths_reported": weeks.select(whole("deaths")).item()}, chart)


def _nowcast_totals(rows: pl.DataFrame, headline: HeadlineSettings) -> Headline:
    weeks = rows.filter(cause="all", completion=headline.completion).sort("week_end")
    chart = lines(weeks, _WEEK, "Deaths per week", count("estimate", "Estimated"), count("reported", "Reported"))
    return Headline({"deaths_not_yet_reported": weeks.select(whole("estimate") - whole("reported")).item()}, chart)


def _actual_to_expected(rows: pl.DataFrame, headline: HeadlineSettings) -> Headline:
    return _against_expected(rows.filter(completion=headline.completion, baseline=headline.baseline), headline)


def _state_actual_to_expected(rows: pl.DataFrame, headline: HeadlineSettings) -> Headline:
    inside = pl.col("week_end") >= headline.first_week, pl.col("lag") >= headline.min_lag
    cells = rows.filter(*inside, completion=headline.completion, baseline=headline.baseline)
    states = cells.group_by("state").agg(ae=whole("actual") / whole("expected")).drop_nulls()
    chart = _bars(states.sort("ae", descending=True), "state", "The highest A/E", percent("ae", "A/E"))
    return Headline({"median_state_ae_percent": states.select(100 * pl.median("ae")).item()}, chart)


def _corrected_expected_deaths(rows: pl.DataFrame, headline: HeadlineSettings) -> Headline:
    cells = rows.filter(completion=headline.completion, baseline=headline.baseline)
    weeks = _by_week(cells, "expected", "corrected_expected")
    weeks = weeks.with_columns(added=(pl.col("expected") - pl.col("corrected_expected")).cum_sum())
    chart = lines(weeks, _WEEK, "Excess deaths added, cumulative", count("added", "Added"))
    return Headline({"excess_deaths_added": _first(weeks["added"].tail(1))}, chart)


def _cause_excess(rows: pl.DataFrame, headline: HeadlineSettings) -> Headline:
    usable = pl.col("status").is_in(["counted", "suppressed"]).any().over("cause", "month")
    causes = rows.filter("selected").filter(usable).group_by("cause").agg(excess=whole("observed") - whole("expected"))
    ranked = in_words(causes.drop_nulls().sort("excess", descending=True), "cause")
    chart = _bars(ranked, "cause", "Excess deaths. Causes overlap, and may cover different months", count("excess", ""))
    return Headline({"excess_deaths_all_causes": _first(causes.filter(cause="all")["excess"])}, chart)


def _life_expectancy_change(rows: pl.DataFrame, headline: HeadlineSettings) -> Headline:
    both = rows.filter(pl.col("basis") != "projected", sex="both").drop_nulls("change")
    national = both.filter(basis="all_cause", place_id=UNITED_STATES).sort("year")
    ranked = pl.concat([national, both.filter(basis="observed").sort("change")])
    cause = pl.when(basis="observed").then(pl.lit("COVID-19")).otherwise(pl.lit("all causes"))
    part = pl.when("part_year").then(pl.lit(" (part)")).otherwise(pl.lit(""))
    labelled = ranked.with_columns(label=pl.format("{} {}{}, {}", "place_id", "year", part, cause))
    numbers = {f"us_change_{year}_in_years": change for year, change in national.select("year", "change").rows()}
    return Headline(numbers, _bars(labelled, "label", "Change in life expectancy, years", years("change", "")))


def _mortality_indicators(rows: pl.DataFrame, headline: HeadlineSettings) -> Headline:
    observed = rows.filter(basis="observed").drop_nulls("ccdr_per_1000").sort("ccdr_per_1000", descending=True)
    labelled = observed.with_columns(label=pl.concat_str("place_id", "place", separator=" ", ignore_nulls=True))
    chart = _bars(labelled, "label", "COVID-19 deaths per 1,000 person-years", rate("ccdr_per_1000", ""))
    return Headline({"us_ccdr_per_1000": _first(observed.filter(place_id=UNITED_STATES)["ccdr_per_1000"])}, chart)


def _nowcast_backtest(rows: pl.DataFrame, headline: HeadlineSettings) -> Headline:
    scored = rows.filter(cause="all", completion=headline.completion)
    lags = scored.group_by("lag").agg(pl.col("error").abs().mean()).sort("lag")
    chart = lines(lags, integer("lag", "Lag in weeks"), "Mean absolute error", percent("error", "Error"))
    return Headline({"mean_error_percent": lags.select(100 * pl.mean("error")).item()}, chart)


HEADLINES: Mapping[str, Callable[[pl.DataFrame, HeadlineSettings], Headline]] = {
    "weekly_deaths": _weekly_deaths,
    "nowcast_totals": _nowcast_totals,
    "actual_to_expected": _actual_to_expected,
    "corrected_expected_deaths": _corrected_expected_deaths,
    "cause_excess": _cause_excess,
    "life_expectancy_change": _life_expectancy_change,
    "mortality_indicators": _mortality_indicators,
    "state_actual_to_expected": _state_actual_to_expected,
    "nowcast_backtest": _nowcast_backtest,
}
