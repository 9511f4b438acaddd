"""Historical death rates, and the straight lines that carry rates and population forward."""

from collections.abc import Collection, Sequence

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.methods.baselines.census_bases import on_one_base
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.ages import group_of_age

CELL = ("sex", "age_group")
MONTHS = 12


def by_age_group(population: pl.DataFrame) -> pl.DataFrame:
    """Sums a population by single age into the ten-year groups, on one census base."""
    return (
        on_one_base(population)
        .group_by("year", "sex", age_group=group_of_age(pl.col("age")))
        .agg(pl.col("population").sum())
    )


def annual_deaths(monthly: pl.DataFrame, by: Sequence[str] = CELL) -> pl.DataFrame:
    """Deaths in each calendar year of which all twelve months are known."""
    years = monthly.group_by(*by, year=pl.col("month").dt.year()).agg(
        pl.col("deaths").sum(), months=pl.col("deaths").count()
    )
    return years.filter((pl.col("months") == MONTHS).all().over("year")).drop("months")


def historical_rates(monthly: pl.DataFrame, population: pl.DataFrame, by: Sequence[str] = CELL) -> pl.DataFrame:
    """Deaths per person-year, for the years that have both deaths and a population."""
    joined = annual_deaths(monthly, by).join(population, on=["year", *by], validate="1:1")
    return joined.with_columns(rate=pl.col("deaths") / pl.col("population"))


def usable_years(available: Collection[int], length: int, settings: BaselineSettings, what: str) -> list[int]:
    """The window of `length` years that ends on the setting's last year, or on the last available year before it."""
    known = [year for year in available if year <= settings.last_year and year not in settings.excluded_years]
    years = settings.window(length, max(known, default=settings.last_year))
    if lacking := [year for year in years if year not in available]:
        raise MissingInput(
            f"{length} years of {what} are needed ({years[0]} to {years[-1]}), and the imported files lack "
            f"{', '.join(map(str, lacking))}. Import them, or change [baseline] in settings.toml"
        )
    return years


def provisional_last_year(monthly: pl.DataFrame, settings: BaselineSettings, by: Sequence[str] = CELL) -> list[str]:
    """A sentence if the last whole year that the settings allow has provisional months."""
    allowed = set(annual_deaths(monthly, by)["year"]) - set(settings.excluded_years)
    last = max((year for year in allowed if year <= settings.last_year), default=None)
    if last not in monthly.filter("provisional")["month"].dt.year().to_list():
        return []
    return [
        f"baselines may end in {last}, whose counts are provisional and may still rise. "
        "Import WONDER's final data for it, or lower baseline.last_year"
    ]


def fit_lines(
    history: pl.DataFrame, value: str, years: Sequence[int], by: Sequence[str] = CELL, *, flat: bool = False
) -> pl.DataFrame:
    """Least squares through some years: the `level` at `last_year`, and the `slope` per year (0 if `flat`)."""
    x, y = (pl.col("year") - years[-1]).cast(pl.Float64), pl.col(value).cast(pl.Float64)
    slope = pl.lit(0.0) if flat else pl.cov(x, y) / x.var()
    return (
        history.filter(pl.col("year").is_in(years))
        .sort("year")
        .group_by(by)
        .agg(level=y.mean() - slope * x.mean(), slope=slope)
        .with_columns(first_year=years[0], last_year=years[-1])
    )


def windows(settings: BaselineSettings) -> dict[str, tuple[int, bool]]:
    """For each baseline, its number of years and whether it is flat."""
    averages = {f"average_{n}y": (n, True) for n in settings.average_years}
    return averages | {f"trend_{n}y": (n, False) for n in settings.trend_years}


def baseline_fits(rates: pl.DataFrame, settings: BaselineSettings, by: Sequence[str] = CELL) -> pl.DataFrame:
    """A line for each baseline and cell."""
    available = set(rates["year"])
    return pl.concat(
        fit_lines(
            rates, "rate", usable_years(available, length, settings, "deaths and population"), by, flat=flat
        ).with_columns(baseline=pl.lit(name))
        for name, (length, flat) in windows(settings).items()
    )


def project(lines: pl.DataFrame, years: pl.DataFrame, value: str) -> pl.DataFrame:
    """Each line's value in each `year`."""
    at_year = pl.col("level") + pl.col("slope") * (pl.col("year") - pl.col("last_year"))
    return lines.join(years.select("year"), how="cross").with_columns(at_year.alias(value))


def projected_population(
    population: pl.DataFrame, years: pl.DataFrame, settings: BaselineSettings, by: Sequence[str] = CELL
) -> pl.DataFrame:
    """The population of each `year`, on the trend of the years before the period of excess."""
    window = usable_years(set(population["year"]), settings.population_years, settings, "population")
    return project(fit_lines(population, "population", window, by), years, "population")


def ends_early(fits: pl.DataFrame, settings: BaselineSettings) -> list[str]:
    """A sentence if the baselines end before the year that the settings ask for."""
    last, wanted = fits["last_year"][0], settings.window(1)[0]
    if last == wanted:
        return []
    return [f"Baselines end in {last}, not {wanted}: later years lack deaths or population"]


def carried_too_far(fits: pl.DataFrame, newest: int, settings: BaselineSettings) -> list[str]:
    """A sentence if the `newest` year is further past the baselines' last year than the settings allow."""
    fitted = fits["last_year"][0]
    if newest - fitted <= settings.max_years_carried:
        return []
    return [f"baselines that end in {fitted} are carried {newest - fitted} years, to {newest}. See settings.toml"]
