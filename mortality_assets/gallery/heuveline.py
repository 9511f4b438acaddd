"""Heuveline and Tzen's figures."""

from mortality_assets.gallery.exhibit import Drawing, Exhibit, Paper
from mortality_assets.report.fields import integer, rate, text, years

_PLACE, _RATE_UNIT = text("place", "Place"), "COVID-19 deaths per 1,000 person-years"
_CRUDE, _INDIRECT = rate("ccdr_per_1000", "Crude"), rate("iscdr_per_1000", "Indirectly standardised")
_NAME = "place || coalesce(', ' || parent_id, '') AS place"

PAPER = Paper(
    "heuveline",
    "Heuveline and Tzen (2020)",
    "Beyond Deaths per Capita",
    [
        Exhibit(
            "Figure 2",
            "The highest standardised death rates, among places of over 10 million people",
            ["mortality_indicators"],
            f"""
            SELECT {_NAME},
                iscdr_per_1000, ccdr_per_1000
            FROM mortality_indicators
            WHERE release_date = $release AND basis = 'observed'
                AND population > 10e6 AND iscdr_per_1000 IS NOT NULL
                AND population_route <> 'prorated_total'
            ORDER BY iscdr_per_1000 DESC LIMIT 20
            """,
            [_PLACE, _INDIRECT, _CRUDE],
            [Drawing("dot", "place", ["iscdr_per_1000", "ccdr_per_1000"], _RATE_UNIT, reference=0)],
            "Standardising raises the rate of a young population, and lowers that of an old one. "
            "Regions whose own ages are unknown are left out.",
        ),
        Exhibit(
            "Figure 3, for the US states",
            "The largest losses of life expectancy from reported COVID-19 deaths",
            ["life_expectancy_change", "place_deaths"],
            """
            SELECT place, e0_before, e0_after, change
            FROM life_expectancy_change
            JOIN place_deaths USING (release_date, place_id, basis)
            WHERE release_date = $release AND basis = 'observed'
                AND parent_id = 'USA' AND sex = 'both' AND change IS NOT NULL
            ORDER BY change LIMIT 20
            """,
            [_PLACE, rate("e0_before", "Before"), rate("e0_after", "After"), years("change", "Change")],
            [Drawing("bar", "place", ["change"], "Change in life expectancy at birth, in years", reference=0)],
            "It counts the deaths of `life_tables.year` so far. The paper used projections: `basis = 'projected'`.",
        ),
        Exhibit(
            "Figure 4",
            "US life expectancy at birth, by year",
            ["monthly_history", "population", "life_expectancy_change"],
            """
            WITH since AS (
                SELECT year,
                    max(e0_after) FILTER (basis = 'all_cause' AND NOT part_year) AS weekly,
                    max(e0_after) FILTER (basis = 'observed') AS with_covid
                FROM life_expectancy_change
                WHERE release_date = $release AND place_id = 'USA' AND sex = 'both'
                GROUP BY year
            )
            SELECT year, coalesce(both_sexes, weekly) AS actual, with_covid
            FROM life_expectancy_history($release) FULL JOIN since USING (year)
            WHERE coalesce(actual, with_covid) IS NOT NULL
            ORDER BY year
            """,
            [
                integer("year", "Year"),
                rate("actual", "From all deaths"),
                rate("with_covid", "UN's table with COVID-19"),
            ],
            [Drawing("points", "year", ["actual", "with_covid"], "Years")],
            "The paper joined CDC's official series to its own estimate. Here both are computed, and the years "
            "before the census of 2020 run about half a year above the official ones.",
        ),
        Exhibit(
            "Figure 5",
            "Indirect standardisation beside direct",
            ["mortality_indicators"],
            f"""
            SELECT {_NAME},
                dscdr_per_1000, iscdr_per_1000, ccdr_per_1000
            FROM mortality_indicators
            WHERE release_date = $release AND basis = 'observed'
                AND dscdr_per_1000 IS NOT NULL
            QUALIFY rank() OVER (ORDER BY population DESC) <= 15
            ORDER BY dscdr_per_1000 DESC
            """,
            [_PLACE, rate("dscdr_per_1000", "Directly standardised"), _INDIRECT, _CRUDE],
            [Drawing("dot", "place", ["dscdr_per_1000", "iscdr_per_1000", "ccdr_per_1000"], _RATE_UNIT)],
            "The largest places whose deaths by sex and age are known. CDC gives those of the US states.",
        ),
    ],
)
