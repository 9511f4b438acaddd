"""Each country's population and life table in one year, from the UN's files."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from mortality_assets.methods.life import table
from mortality_assets.methods.life.table import AGES, LEAST_RATE, RADIX, Floats
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets.vocabulary.sexes import SEXES

MIDDLE = (pl.col("first_year") + pl.col("last_year")) / 2
"""A period's middle, on a scale where 2020 is the middle of 2020."""

_PREFERENCE = pl.col("layout").replace_strict({"2019": 0, "ISO3": 1, "2024": 2})
"""The 2019 revision comes first, because it knows nothing of the pandemic."""


def _preferred(frames: Sequence[pl.DataFrame], by: Sequence[str], *order: pl.Expr) -> pl.DataFrame:
    stacked = pl.concat(frame.with_columns(file=n) for n, frame in enumerate(frames)).sort(_PREFERENCE, *order, "file")
    return stacked.filter(pl.col("file") == pl.col("file").first().over(by))


def population(frames: Sequence[pl.DataFrame], settings: LifeTableSettings) -> pl.DataFrame:
    """People by sex and age on 1 July. A file by single ages beats one in which infants are a fifth of ages 0-4."""
    chosen = _preferred(
        [frame.filter(year=settings.year) for frame in frames], ["place_id"], ~pl.col("infants_counted")
    )
    return chosen.select(*table.CELL, "population")


def bracket(middles: Iterable[float], year: int) -> tuple[float | None, float | None]:
    """The nearest of some periods on or before a year, and on or after it."""
    middles = list(middles)
    return max((m for m in middles if m <= year), default=None), min((m for m in middles if m >= year), default=None)


def life_tables(frames: Sequence[pl.DataFrame], settings: LifeTableSettings) -> pl.DataFrame:
    """`mx` and `ax` without COVID-19: between the two periods around the year, or else from the nearest one."""
    yearly = pl.col("first_year") == pl.col("last_year")
    usable = (~yearly | (settings.last_year_before_covid >= MIDDLE)) & (
        (MIDDLE - settings.year).abs() <= settings.max_years_to_un_table
    )
    period = ["place_id", "first_year", "last_year"]
    found = (
        _preferred([frame.filter(usable) for frame in frames], period)
        .filter((pl.col("lx") * pl.col("ex")).min().over(period) > 0)
        .sort(*period, "sex", "age")
    )
    periods = found.unique(period, maintain_order=True).select("place_id", yearly.alias("yearly"), MIDDLE)
    mx, ax = (values.reshape(-1, len(SEXES), AGES) for values in _rates(found))
    series: dict[str, dict[bool, dict[float, tuple[Floats, Floats]]]] = {}
    for n, (place, is_yearly, middle) in enumerate(periods.iter_rows()):
        series.setdefault(place, {}).setdefault(is_yearly, {})[middle] = mx[n], ax[n]
    chosen = [
        min((_at_year(tables, settings.year) for tables in kinds.values()), key=lambda candidate: candidate[0])
        for kinds in series.values()
    ]
    routes = pl.DataFrame(
        {"place_id": list(series), "life_table_route": ["un_nearest" if gap else "un" for gap, _, _ in chosen]},
        schema={"place_id": pl.String, "life_table_route": pl.String},
    )
    return table.cells(routes, mx=[m for _, m, _ in chosen], ax=[a for _, _, a in chosen])


def _rates(tables: pl.DataFrame) -> tuple[Floats, Floats]:
    """m and a of the ten-year groups, from survivors and life expectancy at their first ages."""
    lx = table.rows(tables, "lx")
    lx = lx / lx[:, :1] * RADIX
    ahead = lx * table.rows(tables, "ex")
    deaths = np.maximum(-np.diff(lx, append=0), LEAST_RATE * lx)
    mx = deaths / -np.diff(ahead, append=0)
    return mx, table.years_lived(mx, deaths / lx)


def _at_year(tables: dict[float, tuple[Floats, Floats]], year: int) -> tuple[float, Floats, Floats]:
    """How many years the table is from the year, with its m and a."""
    lower, upper = bracket(tables, year)
    if lower is not None and upper is not None and lower < upper:
        return 0, *table.blend(tables[lower], tables[upper], (year - lower) / (upper - lower))
    nearest = min(tables, key=lambda middle: abs(middle - year))
    return abs(nearest - year), *tables[nearest]
