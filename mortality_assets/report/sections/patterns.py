"""The two patterns behind A/E: how late deaths are reported, and how they vary through the year."""

from collections.abc import Iterator

import polars as pl

from mortality_assets.report.blocks import Block, Figure, Lines, Table, Text
from mortality_assets.report.fields import as_percent, integer, percent
from mortality_assets.report.names import in_words, name
from mortality_assets.report.release import Release
from mortality_assets.report.sections.shared import LAG, SEX, SEX_TITLES, side_by_side

_AGES_DRAWN = ("85+", "55-64", "25-34", "<1")
_LAGS_DRAWN = 16


def completion(release: Release) -> Iterator[Block]:
    """The share of deaths reported by each lag, by sex and age."""
    release.require("completion_factors", "week_to_week_factors")
    method = "published" if release.completion == "published" else "chain_ladder"
    shares = release.sql(
        "SELECT sex, age_group, lag, 1 / factor AS share FROM completion_factors WHERE release_date = $release "
        "AND cause = 'all' AND completion = $method ORDER BY sex, age_start(age_group), lag",
        method=method,
    )
    wide, ages = side_by_side(shares, on="age_group", index=["sex", "lag"], values="share")
    note = f"Deaths from all causes. Method: {name(method)}. A share is one over the completion factor."
    fields = [SEX, LAG, *(percent(age, f"Ages {age}") for age in ages)]
    table = Table("Completion", "Share reported by lag and age", in_words(wide, "sex"), fields, note, folded=True)
    if (first := shares.filter(lag=1)["share"]).len():
        yield Text(
            f"Death certificates reach CDC late. One week after a week ends, between {as_percent(first.min())} and "
            f"{as_percent(first.max())} of its deaths are usually in, depending on sex and age."
        )
    early = table.where(pl.col("lag") <= _LAGS_DRAWN)
    panels = [
        Lines(early.where(sex=name(sex)), "lag", _AGES_DRAWN, "Share of deaths reported", title, reference=1, zero=True)
        for sex, title in SEX_TITLES.items()
    ]
    yield Figure("How fast deaths are reported", f"Four of the age groups; the table has all. {note}", panels)
    yield table


def seasonality(release: Release) -> Iterator[Block]:
    """Leavitt's Figures 9 and 10, and Table 5."""
    release.require("seasonal_factors")
    factors = release.sql(
        "FROM seasonal_factors WHERE release_date = $release ORDER BY sex, age_start(age_group), month"
    )
    wide, ages = side_by_side(factors, on="age_group", index=["sex", "month"], values="factor")
    unit = "Daily deaths against the year's average"
    fields = [SEX, integer("month", "Month (1 is January)"), *(percent(age, f"Ages {age}") for age in ages)]
    table = Table("Seasonality", "Seasonal factors by age", in_words(wide, "sex"), fields, f"{unit}.", folded=True)
    panels = [
        Lines(table.where(sex=name(sex)), "month", _AGES_DRAWN, unit, title, reference=1)
        for sex, title in SEX_TITLES.items()
    ]
    caption = "Four of the age groups; the table has all. The trend and average baselines follow these patterns."
    yield Figure("Deaths through an ordinary year", caption, panels)
    yield table
