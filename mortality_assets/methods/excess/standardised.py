"""Direct age standardisation: what each death adds to the rate that a standard population would have.

The standards are published facts:
- US 2000: Klein and Schoenborn, Age adjustment using the 2000 projected U.S. population (NCHS, 2001), per million.
- European 2013: Eurostat, Revision of the European Standard Population (2013), per 100,000.
- WHO: Ahmad and others, Age standardization of rates: a new WHO standard (2001), per 100,000.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from mortality_assets.methods.baselines.exposure import Population, ages, populations
from mortality_assets.methods.baselines.records import Floats, Integers, Stratum, by_place
from mortality_assets.vocabulary.frames import ALL

# fmt: off
STANDARDS = {
    "us2000": dict(zip((0, 1, *range(5, 90, 5)), (
        13818, 55317, 72533, 73032, 72169, 66478, 64529, 71044, 80762, 81851, 72118, 62716, 48454, 38793, 34264, 31773,
        26999, 17842, 15508), strict=True)),
    "esp2013": dict(zip((0, 1, *range(5, 100, 5)), (
        1000, 4000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000, 7000, 6500, 6000, 5500, 5000, 4000, 2500,
        1500, 800, 200), strict=True)),
    "who": dict(zip(range(0, 105, 5), (
        8860, 8690, 8600, 8470, 8220, 7930, 7610, 7150, 6590, 6040, 5370, 4550, 3720, 2960, 2210, 1520, 910, 440, 150,
        40, 5), strict=True)),
}
"""Each standard's people, by the first age of each group."""
# fmt: on

PER = 100_000
WEIGHTS = pl.Schema(
    {
        **dict.fromkeys(("standard", "place", "sex", "age_group"), pl.String()),
        "year": pl.Int32(),
        "weight": pl.Float64(),
        "bands": pl.Int32(),
        "projected": pl.Boolean(),
    }
)


def weights(cells: pl.DataFrame, years: pl.DataFrame, population: pl.DataFrame) -> pl.DataFrame:
    """What one death adds to a year's standardised rate per 100,000, for both sexes together and for each.

    `cells` (place, sex, age_group) are those of the deaths, and `years` (place, year) the years wanted. Ages are pooled
    into the narrowest bands that the deaths and the population share. Years after the population's last are projected.
    A place gets no rows unless its deaths and its population both cover all ages in two or more bands.
    """
    people, wanted = populations(population, keep_constant=True), by_place(years)
    rows = [
        (standard, place, sex, label, *values)
        for place, strata in by_place(cells).items()
        if place in people and place in wanted
        for standard, sex, label, *values in _rows(
            strata.select("sex", "age_group").rows(), people[place], wanted[place]["year"].unique().sort().to_numpy()
        )
    ]
    return pl.DataFrame(rows, WEIGHTS, orient="row")


def _rows(strata: list[Stratum], population: Population, years: Integers) -> Iterator[tuple[object, ...]]:
    years = years[years >= population.years[0]].astype(np.int64)
    labels = sorted({label for _, label in strata})
    groups = [label for _, label in population.strata]
    if not len(years) or not _cover_all_ages(labels) or not _cover_all_ages(groups):
        return
    shared = {ages(label)[0] for label in labels} & {ages(label)[0] for label in groups}
    if len(shared) < 2:
        return
    people = population.in_years(years)
    sexes_of_deaths, sexes_of_people = {sex for sex, _ in strata}, np.array([sex for sex, _ in population.strata])
    counted = {sex: sexes_of_people == sex for sex in (sexes_of_deaths & set(sexes_of_people)) - {ALL}}
    if len(sexes_of_deaths) > 1 or ALL in sexes_of_deaths:
        counted[ALL] = np.ones(len(groups), bool)

    for name, standard in STANDARDS.items():
        starts = np.array(sorted(start for start in shared if start <= max(standard)))
        in_band = np.eye(len(starts))[_band(starts, groups)]
        for sex, columns in counted.items():
            by_band = PER * _shares(standard, starts) / (people[:, columns] @ in_band[columns])
            for year, row in zip(years.tolist(), by_band[:, _band(starts, labels)].tolist(), strict=True):
                projected = bool(year > population.years[-1])
                for label, weight in zip(labels, row, strict=True):
                    yield name, sex, label, year, float(f"{weight:.6g}"), len(starts), projected


def _cover_all_ages(labels: list[str]) -> bool:
    bounds = sorted({ages(label) for label in labels})
    return [first for first, _ in bounds] + [ages(ALL)[1] + 1] == [0] + [last + 1 for _, last in bounds]


def _band(starts: Integers, labels: list[str]) -> Integers:
    return np.searchsorted(starts, [ages(label)[0] for label in labels], side="right") - 1


def _shares(standard: dict[int, int], starts: Integers) -> Floats:
    """The standard's share in each band. A band that cuts one of its groups takes a part by years of age."""
    below = np.cumsum([0, *standard.values()]) / sum(standard.values())
    shares: Floats = np.diff(np.interp(starts, list(standard), below[:-1]), append=1)
    return shares
