"""Life expectancy lost, and the ages that it was lost at."""

from collections.abc import Iterator

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.report.blocks import Block, Figure, Rows, Table, Text
from mortality_assets.report.fields import as_day, as_rate, day, integer, percent, rate, text, years
from mortality_assets.report.names import in_words, name
from mortality_assets.report.release import Release
from mortality_assets.report.sections.places import PLACE, PLACE_NAMES, PLACES_DRAWN
from mortality_assets.report.sections.shared import SEX, SEX_TITLES

_YEAR = integer("year", "Year")
_CHANGE = years("change", "Change in years")
_PARTS = [years("covid", "COVID-19"), years("other", "Other causes")]
_DAYS = [day("first_day", "From"), day("last_day", "To")]
_UNIT = "Change in life expectancy at birth, years"


def nation(release: Release) -> Iterator[Block]:
    """The United States, from deaths of all causes, with Arriaga's decomposition."""
    release.require("actual_to_expected", "life_expectancy_change", "life_expectancy_decomposition", "life_tables")
    national = "WHERE release_date = $release AND basis = 'all_cause'"
    rows = release.sql(f"FROM life_expectancy_change {national} ORDER BY year, sex")
    both = rows.filter(pl.col("change").is_not_null(), sex="both")
    if both.is_empty():
        raise MissingInput("There is no life table from deaths of all causes. The notes below say why")
    # The newest whole year, or else the longest part: a few winter weeks make a poor year.
    days = pl.when("part_year").then(pl.col("last_day") - pl.col("first_day"))
    row = both.sort(days, "year", nulls_last=True).row(-1, named=True)
    part = f" This takes the rates of {as_day(row['first_day'])} to {as_day(row['last_day'])} to last all year."
    yield Text(
        f"At the death rates of {row['year']}, life expectancy at birth is {as_rate(row['e0_after'])} years, against "
        f"{as_rate(row['e0_before'])} expected: a {'loss' if row['change'] < 0 else 'gain'} of "
        f"{as_rate(abs(row['change']))} years.{part * row['part_year']}"
    )
    parts = release.sql(f"FROM life_expectancy_decomposition {national} ORDER BY year, sex, age_start(age_group)")
    fields = [_YEAR, SEX, text("age_group", "Age"), _CHANGE, *_PARTS]
    note = "Arriaga's decomposition: the parts add up to the change in life expectancy at birth."
    title = "The change in life expectancy by age"
    by_age = Table("Life expectancy by age", title, in_words(parts, "sex"), fields, note, folded=True)
    chosen = by_age.where(year=row["year"])
    series = ["change"] if chosen.frame["covid"].has_nulls() else ["covid", "other"]
    panels = [
        Rows(chosen.where(sex=name(sex)), "age_group", series, _UNIT, heading, reference=0, mark="bar")
        for sex, heading in SEX_TITLES.items()
    ]
    yield Figure(f"{title}, {row['year']}", note, panels)
    fields = [_YEAR, SEX, rate("e0_before", "Expected"), rate("e0_after", "Actual"), _CHANGE, *_PARTS, *_DAYS]
    fields += [percent("recent_share", "Days far from complete")]
    note = "In years. A part of a year is taken to last all year, and is a poor guide to it where the part is short."
    yield Table("Life expectancy", "Life expectancy at birth, United States", in_words(rows, "sex"), fields, note)
    yield by_age


def by_place(release: Release) -> Iterator[Block]:
    """Heuveline and Tzen's losses from COVID-19 deaths alone."""
    release.require("place_deaths", "place_demography", "life_expectancy_change")
    rows = release.sql(
        f"WITH names AS ({PLACE_NAMES}) SELECT * FROM life_expectancy_change JOIN names USING (place_id) "
        "WHERE release_date = $release AND basis <> 'all_cause' AND sex = 'both' "
        "ORDER BY basis, change NULLS LAST, place_id"
    )
    fields = [PLACE, text("basis", "Deaths"), rate("e0_before", "Without COVID-19"), rate("e0_after", "With it")]
    fields += [_CHANGE, day("last_day", "Deaths through"), text("reason", "Why unknown")]
    note = "Both sexes, from COVID-19 deaths alone. The rest of the year is taken to have none."
    frame = rows.with_columns(pl.col("reason").fill_null(""))
    table = Table("Life expectancy by place", "Life expectancy by place", frame, fields, note, folded=True)
    known = table.where(pl.col("change").is_not_null())
    panels = []
    for basis in known.frame["basis"].unique(maintain_order=True):
        top = known.where(basis=basis).where(pl.int_range(pl.len()) < PLACES_DRAWN)
        heading = f"{name(basis)} deaths to {as_day(top.frame['last_day'].max())}"
        panels.append(Rows(top, "place", ["change"], "Change in years", heading, reference=0, mark="bar"))
    if panels:
        yield Figure(f"The largest losses of life expectancy to COVID-19, {known.frame['year'][0]}", note, panels)
    yield table
