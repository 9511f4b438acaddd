"""Puts population estimates that rest on different censuses on one base.

Each census restarts the yearly estimates. That of 2020 found 9% fewer people over 85 than the older series had, and a
fit through both series reads such a step as a change in mortality. So a fit takes the series linked: each is scaled
to agree with its neighbour in the year that they share.
"""

from collections.abc import Sequence

import polars as pl

from mortality_assets.methods.snapshots import layer

_CENSUS_EVERY = 10
_INTERCENSAL = "intercensal"


def link(vintages: Sequence[pl.DataFrame], by: Sequence[str], anchor_year: int) -> pl.DataFrame:
    """Each year's rows from the newest vintage that has it, with `population` as published, and `linked_population`.

    `vintages` come oldest first. Each has `year`, `population`, its name in `vintage`, and the columns `by`. One factor
    scales each group of `by`, however many rows it has: choose groups as wide as those of the deaths. The base that
    holds `anchor_year`, or else the nearest, keeps its published figures.
    """
    bases: dict[int, list[pl.DataFrame]] = {}
    for vintage in vintages:
        bases.setdefault(_census(vintage), []).append(vintage.with_columns(_census=_census(vintage)))
    series = {census: layer(bases[census], "year") for census in sorted(bases)}
    totals = {census: _totals(frame, by) for census, frame in series.items()}
    censuses = list(series)
    anchor = max((census for census in censuses if totals[census]["year"][0] <= anchor_year), default=censuses[0])

    factors = {anchor: totals[anchor].select(*by, factor=pl.lit(1.0)).unique()}
    pairs = list(zip(censuses, censuses[1:], strict=False))
    for older, newer in (pair for pair in pairs if pair[0] >= anchor):
        factors[newer] = _scaled(factors[older], _old_over_new(totals[older], totals[newer], by), by, power=1)
    for older, newer in (pair for pair in reversed(pairs) if pair[0] < anchor):
        factors[older] = _scaled(factors[newer], _old_over_new(totals[older], totals[newer], by), by, power=-1)

    every_factor = pl.concat(frame.with_columns(_census=census) for census, frame in factors.items())
    return (
        layer(list(series.values()), "year")
        .join(every_factor, on=["_census", *by], how="left", validate="m:1", maintain_order="left")
        .with_columns(linked_population=(pl.col("population") * pl.col("factor").fill_null(1)).round(2))
        .drop("_census", "factor")
    )


def on_one_base(people: pl.DataFrame) -> pl.DataFrame:
    """The rows of `link` with the linked figures as their `population`. Other frames are returned as they are."""
    if "linked_population" not in people.columns:
        return people
    return people.with_columns(population="linked_population").drop("linked_population")


def _census(vintage: pl.DataFrame) -> int:
    """The census that a series rests on. An intercensal series is made to meet the census at its end."""
    last: int = vintage["year"].sort()[-1]
    if not vintage["vintage"][0].startswith(_INTERCENSAL):
        last -= 1  # The vintage of a census year is made before that census is counted.
    return last - last % _CENSUS_EVERY


def _totals(series: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    return series.group_by("year", *by).agg(pl.col("population").sum().cast(pl.Float64)).sort("year")


def _old_over_new(old: pl.DataFrame, new: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Each group's `ratio` in the newer series' first year. An older series that ends before it goes on growing."""
    year, size = new["year"][0], pl.col("population")
    growth = (size.last() / size.first()) ** (1 / (pl.col("year").last() - pl.col("year").first()).clip(1))
    carried = (size.last() * growth ** (year - pl.col("year").last())).alias("old")
    recent = old.filter(pl.col("year") <= year).filter(pl.col("year").rank("dense", descending=True) <= 2)
    ends = recent.group_by(by).agg(carried) if by else recent.select(carried)
    both = _joined(new.filter(year=year), ends, by).select(*by, ratio=pl.col("old") / size)
    return both.filter(pl.col("ratio").is_finite() & (pl.col("ratio") > 0))


def _scaled(factors: pl.DataFrame, ratios: pl.DataFrame, by: Sequence[str], power: int) -> pl.DataFrame:
    return _joined(factors, ratios, by).select(*by, factor=pl.col("factor") * pl.col("ratio") ** power)


def _joined(left: pl.DataFrame, right: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    return left.join(right, on=list(by), validate="1:1") if by else left.join(right, how="cross")
