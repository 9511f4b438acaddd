"""Each place's population by sex and age in the year of the life tables (the paper's appendix, part B.1)."""

from collections import defaultdict

import numpy as np
import polars as pl

from mortality_assets.methods.life import table
from mortality_assets.methods.life.hierarchy import parents_first
from mortality_assets.methods.life.table import Floats
from mortality_assets.settings.life_tables import LifeTableSettings


def by_sex_and_age(
    places: pl.DataFrame, countries: pl.DataFrame, local: pl.DataFrame, settings: LifeTableSettings
) -> pl.DataFrame:
    """`population` and `population_route` for the places that can have them.

    `places` has the totals that the user states (`population`) and that JHU lists (`listed_population`), `countries`
    the UN's cells, and `local` the user's counts for any year, in which a total has no sex or age.
    """
    estimator = _Estimator(places, countries, local, settings)
    found = {place: result for place in estimator.parents if (result := estimator.estimate(place))}
    routes = pl.DataFrame(
        [(place, route) for place, (route, _) in found.items()],
        schema={"place_id": pl.String, "population_route": pl.String},
        orient="row",
    )
    return table.cells(routes, population=[people for _, people in found.values()])


class _Estimator:
    def __init__(
        self, places: pl.DataFrame, countries: pl.DataFrame, local: pl.DataFrame, settings: LifeTableSettings
    ) -> None:
        self._settings = settings
        self.parents = parents_first(places)
        self._stated = dict(places.select("place_id", "population").iter_rows())
        self._listed = dict(places.select("place_id", "listed_population").iter_rows())
        self._known = table.by_place(countries, "population")
        self._counts: dict[str, dict[int, Floats]] = defaultdict(dict)
        for (year,), counts in local.partition_by("year", as_dict=True).items():
            for place, people in table.by_place(counts.drop_nulls("age"), "population").items():
                self._counts[place][year] = people
            for place, total in counts.filter(pl.col("age").is_null()).select("place_id", "population").iter_rows():
                self._counts[place][year] = np.array(total)
        self._wholes: dict[tuple[str, int, int], Floats | None] = {}

    def estimate(self, place: str) -> tuple[str, Floats] | None:
        """The route and the people. Parents must be estimated first."""
        route, people, total = self._structure(place)
        if people is None or not people.sum():
            return None
        if not (total := self._stated.get(place) or total or self._listed.get(place) or self._counted(place)):
            return None
        self._known[place] = people * total / people.sum()
        return route, self._known[place]

    def _structure(self, place: str) -> tuple[str, Floats | None, float | None]:
        """The route, people in the right proportions, and their total if the route gives one."""
        year, own = self._nearest(place)
        current = own is not None and year == self._settings.year
        if own is not None and current and own.ndim:
            return "supplied", own, own.sum()
        if (people := self._known.get(place)) is not None:
            return "un", people, own.sum() if own is not None and current else people.sum()
        parent = self.parents[place] or ""
        above = self._known.get(parent)
        if own is None:
            return "prorated_total", above, None
        if current:
            return "prorated_total", above, own.sum()
        if above is not None and (whole := self._whole(parent, year, own.ndim)) is not None:
            people = above * np.divide(own, whole, out=np.zeros_like(own), where=whole > 0)
            return "prorated_by_age" if own.ndim else "prorated_total", people, people.sum()
        return ("other_year", own, None) if own.ndim else ("prorated_total", above, None)

    def _nearest(self, place: str) -> tuple[int, Floats | None]:
        counts = self._counts.get(place, {})
        year = min(counts, key=lambda year: (abs(year - self._settings.year), year), default=0)
        return year, counts.get(year)

    def _counted(self, place: str) -> float | None:
        _, own = self._nearest(place)
        return None if own is None else own.sum()

    def _whole(self, parent: str, year: int, ndim: int) -> Floats | None:
        """The parent's count in that year: its own rows, or else the sum of its parts if they cover it."""
        if (parent, year, ndim) not in self._wholes:

            def count(place: str) -> Floats | None:
                people = self._counts.get(place, {}).get(year)
                return None if people is None or people.ndim < ndim else people if ndim else np.array(people.sum())

            if (whole := count(parent)) is None:
                parts = {p: c for p, above in self.parents.items() if above == parent and (c := count(p)) is not None}
                held = sum(self._stated.get(p) or self._listed.get(p) or c.sum() for p, c in parts.items())
                if held >= self._settings.min_coverage * self._known[parent].sum():
                    whole = np.array(sum(parts.values()))
            self._wholes[parent, year, ndim] = whole
        return self._wholes[parent, year, ndim]
