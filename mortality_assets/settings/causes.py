"""Settings for excess deaths by cause."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from mortality_assets.settings.base import Section, Year
from mortality_assets.vocabulary.causes import AGE_STARTS, ALL, COVID, GROUPS, ICD_CODES

Model = Literal["linear", "quadratic", "cubic", "linear_10y", "linear_5y"]
MODELS: tuple[Model, ...] = ("linear", "quadratic", "cubic", "linear_10y", "linear_5y")

_YOUNGEST_AGES = {
    "influenza_pneumonia": 35,
    "other_respiratory": 25,
    "heart_disease": 15,
    "cerebrovascular": 25,
    "alzheimers": 55,
    "diabetes": 25,
}


def _cause(name: str) -> str:
    known = [cause for cause in (ALL, *ICD_CODES) if cause != COVID]
    if name not in known:
        raise ValueError(f"not a cause that can be modelled. Those are {', '.join(known)}")
    return name


def _first_day(day: date) -> date:
    if day.day != 1:
        raise ValueError(f"a month is named by its first day, {day.replace(day=1)}")
    return day


def _group_start(age: int) -> int:
    if age not in AGE_STARTS:
        raise ValueError(f"no age group starts there. They start at {', '.join(map(str, AGE_STARTS))}")
    return age


def _bands(starts: tuple[int, ...]) -> tuple[int, ...]:
    if starts[:1] != (0,) or list(starts) != sorted(set(starts)):
        raise ValueError("the first ages must rise, from 0")
    return starts


Cause = Annotated[str, AfterValidator(_cause)]
Month = Annotated[date, AfterValidator(_first_day)]
Age = Annotated[int, AfterValidator(_group_start)]
Bands = Annotated[tuple[Age, ...], AfterValidator(_bands)]


class CauseSettings(Section):
    """Negative binomial models of monthly deaths by cause. The defaults are Glei's, but for leap_days."""

    section = "causes"

    pandemic_start: Month = date(2020, 3, 1)
    """The first month of excess. The baseline learns from the years before this month's."""
    last_month: Month | None = None
    """The last month of excess, through which the models are fitted. Without it they are fitted through December of
    pandemic_start's year, as in the paper, and their expected deaths run on to the newest month."""
    later_waves: tuple[Month, ...] = (date(2020, 7, 1), date(2020, 10, 1))
    """The first month of each wave after the first."""
    first_year: Year = 1999
    """No model learns from an earlier year."""
    min_history_years: int = Field(default=6, ge=5)
    """A cause with fewer whole years before the pandemic gets no model."""
    modelled: tuple[Cause, ...] = Field(default=(ALL, *GROUPS), min_length=1)
    """The causes to model by sex and age."""
    youngest_ages: Mapping[Cause, Age] = _YOUNGEST_AGES
    """The age from which a cause is modelled. A cause that you leave out keeps its default, or else starts at 0."""
    age_bands: Bands = (0, 15, 25, 45, 65, 75)
    """The first ages of the bands that have a pandemic term, and in the two short models a trend, of their own."""
    season_bands: Bands = (0, 5, 35)
    """The first ages of the bands that have a seasonality of their own, for the causes in seasons_by_age."""
    seasons_by_age: tuple[Cause, ...] = (ALL, "external")
    """The causes whose seasonality varies by age."""
    candidates: tuple[Model, ...] = Field(default=MODELS, min_length=1)
    """Of these trend models, the one that best predicts the last year before the pandemic is selected."""
    chosen_models: Mapping[Cause, Model] = {}
    """Overrides the selection by sex and age, such as {all = "quadratic", cancer = "cubic"}."""
    national_model: Model = "quadratic"
    """The trend model selected for deaths known only by month."""
    leap_days: bool = True
    """Whether February is a day longer in leap years. In the paper, every month is a twelfth of its year."""
    population_years_back: int = Field(default=1, ge=0)
    """How many years before the first Census estimate the population may be extrapolated."""
    population_years_ahead: int = Field(default=4, ge=0)
    """How many years after the last."""

    @property
    def last_fitted_month(self) -> date:
        """The last month that the models learn from."""
        return self.last_month or self.pandemic_start.replace(month=12)

    @field_validator("youngest_ages")
    @classmethod
    def _over_defaults(cls, ages: Mapping[str, int]) -> Mapping[str, int]:
        return {**_YOUNGEST_AGES, **ages}

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.last_fitted_month < self.pandemic_start:
            raise ValueError(f"last_month ({self.last_month}) is before pandemic_start ({self.pandemic_start})")
        starts = [self.pandemic_start, *self.later_waves]
        if starts != sorted(set(starts)):
            raise ValueError(f"later_waves must be in order, and after pandemic_start ({self.pandemic_start})")
        if self.pandemic_start.year - self.first_year < self.min_history_years:
            raise ValueError(f"first_year leaves fewer than min_history_years ({self.min_history_years})")
        if unused := [cause for cause in self.chosen_models if cause not in self.modelled]:
            raise ValueError(f"chosen_models names {unused[0]}, which is not in modelled")
        return self


class CauseReportingSettings(Section):
    """When a provisional month's deaths by cause are complete enough to use."""

    section = "cause_reporting"

    settling_months: int = Field(default=2, ge=0)
    """A month gives no estimate until this many whole months lie between its end and the date of the data."""
    injury_months: int = Field(default=6, ge=0)
    """The same for external causes, which CDC withholds that long, and for ill_defined and natural, which hold them."""
