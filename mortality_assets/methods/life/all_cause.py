"""US life tables from completed deaths of all causes, and from expected deaths, by calendar year."""

from datetime import date

import numpy as np
import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.methods.life import residents, table
from mortality_assets.methods.life.indicators import days_in
from mortality_assets.settings.headline import HeadlineSettings
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets.vocabulary.ages import age_start
from mortality_assets.vocabulary.places import UNITED_STATES
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR, days_by_month

EXPECTED, ALL_CAUSE = "expected", "all_cause"

_OPEN = pl.col("age") == pl.max("age")


def life_tables(
    cells: pl.DataFrame,
    people: pl.DataFrame,
    headline: HeadlineSettings,
    settings: LifeTableSettings,
    census: pl.DataFrame | None = None,
) -> tuple[pl.DataFrame, list[str]]:
    """The scenarios `expected` and `all_cause` over the same days, with notes on the weeks and the population used.

    Expected deaths are of the projected `people`. Actual deaths are of the `census` population, or without it of the
    projected one too.
    """
    chosen = cells.filter(completion=headline.completion, baseline=headline.baseline)
    if chosen.is_empty():
        raise MissingInput(
            f"actual_to_expected has no rows for completion {headline.completion} and baseline {headline.baseline}"
        )
    mature = chosen.filter(pl.col("lag") >= settings.all_cause_min_lag)
    whole = mature.filter(pl.col("actual").is_not_null().all().over("week_end"))
    if whole.is_empty():
        raise MissingInput(f"no week has every count and a lag of {settings.all_cause_min_lag} or more")
    spans, notes = _spans(whole)
    if hidden := mature["week_end"].n_unique() - whole["week_end"].n_unique():
        notes.append(f"The all-cause life tables leave out weeks with a hidden count: {hidden}")
    rates = _rates(whole.with_columns(recent=pl.col("lag") < headline.min_lag), spans, people)
    if census is not None:
        rates, caveats = _over_residents(rates, census)
        notes += caveats
    for year in rates.filter(pl.col("recent_share") > 1 / 2)["year"].unique().sort():
        notes.append(f"The all-cause life table of {year} rests mostly on weeks that are far from fully reported")
    usable = rates.filter(((pl.col("expected") > 0) & ((pl.col("actual") > 0) | ~_OPEN)).all().over("year"))
    for year in sorted(set(rates["year"]) - set(usable["year"])):
        notes.append(f"No all-cause life table for {year}: an age group has no deaths, or none expected")
    tables = []
    for scenario, rate, covid in ((EXPECTED, "expected", pl.lit(0.0)), (ALL_CAUSE, "actual", pl.col("covid"))):
        mx = np.maximum(table.rows(usable, rate), table.LEAST_RATE)
        ax = table.usual_years_lived(mx, settings.gompertz_slope)
        labelled = usable.with_columns(place_id=pl.lit(UNITED_STATES), scenario=pl.lit(scenario), covid_mx=covid)
        tables.append(table.complete(labelled, table.dying(mx, ax), ax))
    return pl.concat(tables), notes


def _over_residents(rates: pl.DataFrame, census: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Moves actual rates onto the published population, and expected rates onto its census base."""
    people = residents.by_year(census, rates["year"].sort()[-1])
    both = rates.join(people, on=["year", "sex", "age_group"], how="left", suffix="_real", maintain_order="left")
    real = pl.col("population_real")
    moved = both.with_columns(
        pl.col("actual", "covid") * (pl.col("population") / real).fill_null(1),
        pl.col("expected") * (pl.col("linked_population") / real).fill_null(1),
    )
    if not (years := both.filter(pl.col("carried").fill_null(True))["year"].unique().sort().to_list()):
        return moved, []
    named = ", ".join(map(str, years))
    return moved, [f"No Census estimate for {named} was known, so the all-cause life tables rest on a projection"]


def _spans(cells: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Each week's `days` in each year, and the shares of its expected and of its actual deaths that fall on them.

    Some of CDC's releases start on 1 January, and so give only part of their first week. That week is known by deaths
    nearer to the part's expected deaths than to the whole's, and all of them then go to the new year.
    """
    spans = days_by_month(cells).group_by("week_end", "year").agg(pl.sum("days"))
    spans = spans.with_columns(share=pl.col("days") / 7, actual_share=pl.col("days") / 7)
    first: date = cells["week_end"].sort()[0]
    week = cells.filter(week_end=first)
    part = min(first.timetuple().tm_yday / 7, 1)
    if part == 1 or week.select(pl.sum("actual") >= (1 + part) / 2 * pl.sum("expected")).item():
        # The few days before the first new year are only the edge of a week, and make no year of their own.
        return spans.filter(pl.col("year") >= first.year), []
    cut = spans.filter(pl.col("year") >= first.year).with_columns(
        actual_share=pl.when(week_end=first).then(1.0).otherwise("share")
    )
    return cut, [f"The week ending {first} is cut at the new year: its deaths count as those of {first.day} days"]


def _rates(cells: pl.DataFrame, spans: pl.DataFrame, people: pl.DataFrame) -> pl.DataFrame:
    """Deaths per person-year on the days covered, sorted by year, sex and age."""
    cell = ["year", "sex", "age_group"]
    years = pl.col("population") * pl.col("days") / DAYS_PER_YEAR
    lengths = {year: days_in(year) for year in spans["year"]}
    return (
        cells.join(spans, on="week_end")
        .group_by(cell)
        .agg(
            pl.sum("days"),
            recent_share=(pl.col("days") * pl.col("recent")).sum() / pl.sum("days"),
            expected=(pl.col("expected") * pl.col("share")).sum(),
            actual=(pl.col("actual") * pl.col("actual_share")).sum(),
            covid=pl.when(pl.col("covid").null_count() == 0).then((pl.col("covid") * pl.col("actual_share")).sum()),
            first_day=(pl.min("week_end") - pl.duration(days=6)),
            last_day=pl.max("week_end"),
        )
        .join(people.select(*cell, "population"), on=cell, validate="1:1")
        .with_columns(
            pl.col("expected", "actual", "covid") / years,
            age=age_start(),
            first_day=pl.max_horizontal("first_day", pl.date("year", 1, 1)),
            last_day=pl.min_horizontal("last_day", pl.date("year", 12, 31)),
            part_year=pl.col("days") < pl.col("year").replace_strict(lengths),
        )
        .sort("year", "sex", "age")
    )
