"""How many people are at risk in each stratum and year, as an index that also follows ageing within a stratum."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import polars as pl

from mortality_assets.methods.baselines.records import (
    ByContent,
    Floats,
    Integers,
    Stratum,
    by_place,
    numbered_by_stratum,
    strata_of,
)
from mortality_assets.vocabulary.ages import age_bounds, age_start
from mortality_assets.vocabulary.frames import ALL

_NO_LAST_AGE = 200
_GROWTH_YEARS = 3
"""Population is carried on at the pace of this many years."""
_OLD = 65
"""Population shows ageing if its oldest group starts at this age or later."""


@cache
def ages(label: str) -> tuple[int, int]:
    """A group's first and last age. An open group ends at an age that nobody reaches."""
    first, last = (0, None) if label == ALL else age_bounds(label)
    return first, _NO_LAST_AGE if last is None else last


def _usual_rate(label: str) -> float:
    """A Gompertz-Makeham death rate. Only its shape matters: it weighs the ages within one stratum of deaths."""
    first, last = ages(label)
    age = max(first, (first + 95) / 2) if last == _NO_LAST_AGE else (first + last + 1) / 2
    return float(0.0005 + np.exp(-10.3 + 0.093 * age))


def _overlap(one: Stratum, other: Stratum) -> bool:
    (first, last), (other_first, other_last) = ages(one[1]), ages(other[1])
    return (one[0] == other[0] or ALL in (one[0], other[0])) and first <= other_last and other_first <= last


@cache
def _weights(people: tuple[Stratum, ...], deaths: tuple[Stratum, ...]) -> Floats:
    return np.array([[_usual_rate(group[1]) * _overlap(group, stratum) for stratum in deaths] for group in people])


@dataclass(frozen=True, eq=False)
class Population(ByContent):
    """A place's people: a row for each year without a gap, and a column for each stratum."""

    years: Integers
    strata: list[Stratum]
    people: Floats

    @cached_property
    def shows_ageing(self) -> bool:
        """Whether rates on this population are free of the rise that ageing brings."""
        return max(ages(age)[0] for _, age in self.strata) >= _OLD

    @cached_property
    def _younger(self) -> Integers | None:
        """For single years of age, the column of those a year younger (-1 for infants). None for wider groups."""
        column = {(sex, ages(age)[0]): index for index, (sex, age) in enumerate(self.strata)}
        if len(self.years) < 2 or not self.shows_ageing:
            return None
        if any(ages(age)[1] not in (ages(age)[0], _NO_LAST_AGE) for _, age in self.strata):
            return None
        return np.array([column.get((sex, first - 1), -1) for sex, first in column])

    def unaffected_after(self, year: int) -> "Population":
        """Drops the later years if cohorts can be projected in their place. A line through wide groups does worse."""
        kept = self.years <= year
        if self._younger is None or kept.sum() < 2:
            return self
        return Population(self.years[kept], self.strata, self.people[kept])

    def covers(self, strata: list[Stratum]) -> bool:
        """Whether every stratum of deaths has people."""
        return bool(_weights(tuple(self.strata), tuple(strata)).any(axis=0).all())

    def exposure(self, strata: list[Stratum], years: Integers) -> Floats:
        """The index for each of `years` (rows) and `strata` (columns)."""
        return self.in_years(years) @ _weights(tuple(self.strata), tuple(strata))

    def in_years(self, years: Integers) -> Floats:
        """The people of each of `years`, carried backwards or forwards to those that are not given."""
        before, after = max(self.years[0] - years.min(), 0), max(years.max() - self.years[-1], 0)
        later = _by_growth(self.people, after) if self._younger is None else self._by_cohort(self._younger, after)
        people = np.r_[_by_growth(self.people[::-1], before)[::-1], self.people, later]
        chosen: Floats = people[years - self.years[0] + before]
        return chosen

    def _by_cohort(self, younger: Integers, count: int) -> Floats:
        """Hamilton and Perry's projection: each cohort changes as the cohorts before it did at the same age."""
        is_open = np.array([ages(age)[1] == _NO_LAST_AGE for _, age in self.strata])

        def source(people: Floats) -> Floats:
            return np.where(younger < 0, people, people[..., younger] + is_open * people)

        last = self.people[-_GROWTH_YEARS - 1 :]
        ratios = np.where(younger < 0, 1, last[1:].sum(axis=0) / source(last[:-1]).sum(axis=0))
        rows = [last[-1]]
        for _ in range(count):
            rows.append(source(rows[-1]) * ratios)
        projected: Floats = np.array(rows)[1:]
        return projected


def _by_growth(people: Floats, count: int) -> Floats:
    last = people[-_GROWTH_YEARS - 1 :]
    growth = (last[-1] / last[0]) ** (1 / max(len(last) - 1, 1))
    carried: Floats = last[-1] * growth ** np.arange(1, count + 1)[:, None]
    return carried


def _one_oldest_group(frame: pl.DataFrame) -> pl.DataFrame:
    """Where a place's years end in different open groups, such as 85+ and 100+, gives them all the widest."""
    oldest = age_start().filter(pl.col("age_group").str.ends_with("+")).min().over("place")
    label = pl.when(age_start() >= oldest).then(pl.format("{}+", oldest)).otherwise("age_group")
    return frame.group_by("place", "sex", "year", age_group=label).agg(pl.col("population").sum())


def populations(frame: pl.DataFrame, *, keep_constant: bool = False) -> dict[str, Population]:
    """Each place's population, from a POPULATION frame. One that never changes tells nothing of a trend."""
    found = {}
    for place, rows in by_place(numbered_by_stratum(_one_oldest_group(frame.drop_nulls("population")))).items():
        strata, columns = strata_of(rows)
        given, positions = np.unique(rows["year"].to_numpy().astype(np.int64), return_inverse=True)
        people = np.full((len(given), len(strata)), np.nan)
        people[positions, columns] = np.maximum(rows["population"].to_numpy(), 1)
        whole = ~np.isnan(people).any(axis=1)
        given, people = given[whole], people[whole]
        if not len(given) or (not keep_constant and np.allclose(people, people[0], rtol=1e-4)):
            continue
        years = np.arange(given[0], given[-1] + 1)
        if len(years) > len(given):
            people = np.column_stack([np.interp(years, given, column) for column in people.T])
        found[place] = Population(years, strata, people)
    return found
