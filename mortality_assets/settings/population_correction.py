"""Settings for expected deaths corrected for the population lost. The defaults are those of Faust and others (2021)."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from mortality_assets.settings.base import Section, Share, WeekEnd, Year
from mortality_assets.settings.sarima import FAUST_AGE_STARTS, AgeStarts


class CorrectionSettings(Section):
    """Expected deaths, corrected for the people lost to excess deaths and to lower immigration (Faust, 2021)."""

    section = "population_correction"

    first_week: WeekEnd = date(2020, 2, 8)
    """Losses are counted from the week that ends on this Saturday."""
    age_starts: AgeStarts = FAUST_AGE_STARTS
    """The first age of each group. The sarima baseline keeps the groups that it was fitted on."""
    max_years: int = Field(3, ge=1)
    """A correction that runs longer than this gets a caveat, since the people lost never age or die in it."""


class MigrationSettings(Section):
    """The immigrants who did not arrive."""

    section = "migration"

    reference_year: Year = 2019
    """A month's shortfall is the visas of the same month in this year, less its own."""
    split: Literal["four_weeks", "by_day"] = "four_weeks"
    """How a month reaches its weeks. "four_weeks", as in the paper, gives a quarter to each week that ends in it,
    which overcounts a month with five Saturdays. "by_day" spreads it over its days."""


class ScenarioSettings(Section):
    """The forward scenario of the population correction. Dates left unset follow the release.

    For the paper's release, 2021-02-03, they are the paper's: December 2020, until 2021-05-01, through 2022-01-01.
    """

    section = "population_scenario"

    excess_first_week: WeekEnd | None = None
    """Each group's weekly excess deaths go on at their mean from this week (if unset, the mean is of four weeks)..."""
    excess_last_week: WeekEnd | None = None
    """...through this one. If unset, the last week of the newest month whose weeks have all reached min_lag."""
    visa_reduction: Share | None = None
    """Visas stay below those of migration.reference_year by this share. If unset, by their shortfall in the weeks of
    the mean, up to the paper's 0.7."""
    until: WeekEnd | None = None
    """The last week with excess deaths and fewer visas. If unset, 18 weeks after excess_last_week."""
    horizon: WeekEnd | None = None
    """The last week projected. If unset, 53 weeks after excess_last_week."""
    min_lag: int = Field(4, ge=0)
    """A week reported for this many weeks counts as observed, as does any through excess_last_week."""
    last_observed_week: WeekEnd | None = None
    """Projects from the week after this one instead, even where the release has later weeks."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        weeks = [week for week in (self.excess_first_week, self.excess_last_week, self.until, self.horizon) if week]
        if weeks != sorted(weeks):
            raise ValueError("excess_first_week, excess_last_week, until and horizon must be in that order")
        earliest, horizon = self.excess_last_week or self.excess_first_week or date.min, self.horizon or date.max
        if self.last_observed_week and not earliest <= self.last_observed_week < horizon:
            raise ValueError("last_observed_week must be from excess_last_week on, and before horizon")
        return self
