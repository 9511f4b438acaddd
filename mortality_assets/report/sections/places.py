"""COVID-19 death rates that can be compared between places."""

from collections.abc import Iterator

import polars as pl

from mortality_assets.report.blocks import Block, Figure, Lines, Rows, Table, Text
from mortality_assets.report.fields import as_day, count, day, rate, text
from mortality_assets.report.release import Release

PLACES_DRAWN = 20
PLACE = text("place", "Place")
PLACE_NAMES = """
    SELECT place_id, if(count(*) OVER (PARTITION BY label) > 1, concat(label, ' ', place_id), label) AS place
    FROM (
        SELECT place_id, coalesce(max(place), place_id) AS named, ' (' || max(parent_id) || ')' AS parent,
            if(ends_with(named, parent), named, concat(named, parent)) AS label
        FROM place_deaths WHERE release_date = $release GROUP BY 1
    )
"""
"""A name for each place that no other has, because a chart would merge two rows of one name."""
_UNIT = "Deaths per 1,000 person-years"
_CRUDE = rate("ccdr_per_1000", "Crude (CCDR)")


def indicators(release: Release) -> Iterator[Block]:
    """Heuveline and Tzen's Figures 1 and 2, and their table."""
    release.require("mortality_indicators", "place_deaths", "place_demography")
    rows = release.sql(
        f"WITH names AS ({PLACE_NAMES}) SELECT i.* REPLACE (coalesce(reason, '') AS reason, names.place AS place) "
        "FROM mortality_indicators i JOIN names USING (place_id) WHERE release_date = $release "
        "ORDER BY basis, ccdr_per_1000 DESC NULLS LAST, place_id"
    )
    standard = release.settings["life_tables.standard"]
    fields = [PLACE, text("basis", "Basis"), day("through", "Through"), count("deaths", "COVID-19 deaths"), _CRUDE]
    fields += [rate("iscdr_per_1000", "Standardised (ISCDR)"), rate("dscdr_per_1000", "Directly standardised")]
    fields += [rate("ccmr", f"Ratio to {standard} (CCMR)"), text("reason", "Why unknown")]
    note = f"Rates are per 1,000 person-years since the place's first death. The standard is {standard}."
    table = Table("Places", "COVID-19 indicators by place", rows, fields, note, folded=True)
    observed = table.where(pl.col("ccdr_per_1000").is_not_null(), basis="observed")
    if observed.frame.is_empty():
        yield table
        return
    yield Text(
        f"COVID-19 deaths in {observed.frame.height:,} places, through {as_day(observed.frame['through'].max())}. "
        "The crude rate allows for a place's size and the time since its first death. The standardised rate also "
        "allows for its mix of ages and sexes, which raises it in young places."
    )
    top = observed.where(pl.int_range(pl.len()) < PLACES_DRAWN)
    chart = Rows(top, "place", ["ccdr_per_1000", "iscdr_per_1000"], _UNIT, reference=0)
    yield Figure("The highest COVID-19 death rates", f"Ranked by the crude rate. {note}", [chart])
    yield table

    daily = release.sql("SELECT place_id FROM ccdr_series WHERE release_date = $release GROUP BY 1 HAVING count(*) > 1")
    for worst in observed.frame.join(daily, on="place_id", maintain_order="left").head(1).to_dicts():
        days = release.sql(
            "FROM ccdr_series WHERE release_date = $release AND place_id = $place ORDER BY day", place=worst["place_id"]
        )
        fields = [
            day("day", "End of the period"),
            count("deaths", "COVID-19 deaths"),
            rate("ccdr_per_1000", "COVID-19"),
        ]
        fields += [rate("cdr_per_1000", "All causes, before COVID-19")]
        title, note = f"The crude rate over time: {worst['place']}", "Each period starts with the place's first death."
        course = Table("Rate over time", title, days, fields, f"{_UNIT}. {note}", folded=True)
        yield Figure(title, note, [Lines(course, "day", ["ccdr_per_1000", "cdr_per_1000"], _UNIT, zero=True)])
        yield course
