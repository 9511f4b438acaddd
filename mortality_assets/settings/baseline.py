"""Settings for expected deaths."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mortality_assets.settings.base import Section, Year


class BaselineSettings(Section):
    """Expected death rates, population and seasonality. The defaults of Leavitt's (2021) baselines are his."""

    section = "baseline"

    last_year: Year = 2019
    """The last year of history that a baseline learns from. `recent` and `farrington` move on by themselves."""
    excluded_years: tuple[Year, ...] = ()
    """Years that only `farrington` learns from, such as [2020, 2021, 2022]. A window reaches back past them."""
    average_years: tuple[Annotated[int, Field(ge=1)], ...] = (3,)
    """One `average_Ny` baseline for each N: the mean rate of the last N years."""
    trend_years: tuple[Annotated[int, Field(ge=2)], ...] = (7, 6, 5, 4, 3)
    """One `trend_Ny` baseline for each N: a straight line through the rates of the last N years."""
    quasi_poisson_years: int = Field(5, ge=2)
    """The `quasi_poisson` baseline is fitted to the months of this many years."""
    harmonics: int = Field(2, ge=0, le=5)
    """Its pairs of sine and cosine terms: with 2, a yearly and a half-yearly wave."""
    population_years: int = Field(5, ge=2)
    """Population follows a straight line through this many years."""
    seasonal_years: int = Field(10, ge=1)
    """Seasonal factors come from this many years."""
    seasonal_trim: int = Field(1, ge=0)
    """How many of the highest, and of the lowest, years are dropped for each month."""
    max_years_carried: int = Field(3, ge=0)
    """A check warns when a baseline is carried further than this past its last year."""
    pandemic_years: tuple[Year, ...] = (2020, 2021, 2022)
    """`recent` and `counterfactual` learn from these years only where there are no others. They find other shocks."""
    forecast_years: int = Field(10, ge=1)
    """`recent` and `counterfactual` learn from at most this many years, and most from the newest."""
    backtest_years: tuple[Annotated[int, Field(ge=1)], ...] = Field((3, 5, 7), min_length=1)
    """Each panel's backtest has a fit that ends this many years before last_year, for each number."""
    farrington_weeks_left_out: int = Field(65, ge=2, le=104)
    """`farrington` does not learn from this many weeks before the week that it tests. CDC's value in March 2021."""
    farrington_reweights: bool = True
    """Whether `farrington` gives less weight to past outbreaks."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if not self.average_years and not self.trend_years:
            raise ValueError("average_years and trend_years are both empty, which leaves no baseline")
        if self.seasonal_years <= 2 * self.seasonal_trim:
            raise ValueError(f"seasonal_years must be over twice seasonal_trim ({self.seasonal_trim})")
        return self

    def window(self, length: int, last_year: int | None = None) -> list[int]:
        """The last `length` years that are not excluded, oldest first, through `last_year` or the setting."""
        last = self.last_year if last_year is None else last_year
        years = range(last - length - len(self.excluded_years), last + 1)
        return [year for year in years if year not in self.excluded_years][-length:]
