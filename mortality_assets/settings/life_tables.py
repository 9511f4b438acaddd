"""Settings for the comparative indicators and the life tables."""

from pydantic import Field

from mortality_assets.settings.base import Section, Share, Year


class LifeTableSettings(Section):
    """Comparative COVID-19 indicators and life tables. The defaults are Heuveline and Tzen's (2020)."""

    section = "life_tables"

    year: Year = 2020
    """The year of the populations, and of the life tables before and after COVID-19."""
    standard: str = Field("USA", pattern=r"^[^a-z]+$")
    """The place_id, in capitals, whose death rates by sex and age, and whose population, are the standard."""
    males_per_female: float = Field(1.05, gt=0)
    """The sex ratio at birth, which weights life expectancy for both sexes."""
    last_year_before_covid: Year = 2019
    """The UN's tables for single years hold COVID-19 deaths after this year, so they are not used."""
    max_years_to_un_table: int = Field(5, ge=0)
    """A UN life table is used only if the middle of its period is this close to `year`."""
    max_days_from_standard: int = Field(14, ge=0)
    """An observed count gets a CCMR only if it ends within this many days of the standard's."""
    min_coverage: Share = 0.95
    """Regions are summed to stand for their country only if they hold this share of its population."""
    max_imputed_share: Share = 0.2
    """A place gets no directly standardised rate if more than this share of its deaths is in suppressed cells."""
    gompertz_slope: float = Field(0.09, ge=0, le=0.2)
    """The yearly rise of log mortality with age, which places deaths within an age group where only rates are known."""
    daily_series_days: int = Field(366, ge=0)
    """`ccdr_series` has every day for this long after a place's first death, and then Saturdays."""
    all_cause_min_lag: int = Field(0, ge=0)
    """The all-cause life tables use the weeks that have been reported for at least this many weeks."""
