"""Settings that describe an insured portfolio."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from mortality_assets.settings.base import Section, WeekEnd
from mortality_assets.vocabulary.ages import AGE_GROUPS, age_bounds
from mortality_assets.vocabulary.weeks import SATURDAY

NO_PORTFOLIO = "No portfolio is set. Give its figures under [portfolio] in settings.toml"
_FIGURES = ("first_day", "last_day", "lives", "deaths", "expected_deaths")


def weight_of_groups(age_weights: Mapping[str, float]) -> dict[str, float]:
    """The weight of each ten-year group: that of the range that holds it, or 1."""
    firsts = [age_bounds(group)[0] for group in AGE_GROUPS]
    weights: dict[str, float] = {}
    for label, weight in age_weights.items():
        first, last = age_bounds(label)
        if first not in firsts or (last is not None and (last + 1 not in firsts or last < first)):
            raise ValueError(f"ages {label} are not a run of whole groups: {', '.join(AGE_GROUPS)}")
        for group, start in zip(AGE_GROUPS, firsts, strict=True):
            if first <= start and (last is None or start <= last):
                if group in weights:
                    raise ValueError(f"ages {group} are given two weights")
                weights[group] = weight
    return {group: weights.get(group, 1.0) for group in AGE_GROUPS}


class PortfolioSettings(Section):
    """Your own portfolio's experience, for the table portfolio_comparison. Without it, that table is empty."""

    section = "portfolio"

    first_day: date | None = None
    """The first day of the portfolio's study period, such as 2020-04-01."""
    last_day: date | None = None
    """Its last day. The nation is measured over the weeks that end within the period."""
    lives: float | None = Field(None, gt=0)
    """The average number of lives insured."""
    deaths: float | None = Field(None, ge=0)
    """Deaths in the period, completed for late claims."""
    covid_deaths: float | None = Field(None, ge=0)
    """Those of them from COVID-19, if known."""
    expected_deaths: float | None = Field(None, gt=0)
    """Deaths expected in the period, on the portfolio's own basis."""
    first_week: WeekEnd | None = None
    """To measure the nation over other weeks: the Saturday that ends the first."""
    last_week: WeekEnd | None = None
    """The Saturday that ends the last."""
    age_weights: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Weights that make the nation resemble the portfolio, such as {"<15" = 0, "65+" = 0.55}. Other ages weigh 1."""

    @field_validator("age_weights")
    @classmethod
    def _are_whole_groups(cls, weights: dict[str, float]) -> dict[str, float]:
        if not any(weight_of_groups(weights).values()):
            raise ValueError("every weight is 0")
        return weights

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        lacking = [name for name in _FIGURES if getattr(self, name) is None]
        if lacking and any(self.model_dump().values()):
            raise ValueError(f"a portfolio also needs {', '.join(lacking)}")
        if self.first_day and self.last_day:
            first, last = self.weeks(self.first_day, self.last_day)
            if self.first_day > self.last_day or first > last:
                raise ValueError("no week ends between first_day and last_day (or first_week and last_week)")
        if (self.covid_deaths or 0) > (self.deaths or 0):
            raise ValueError("covid_deaths is more than deaths")
        return self

    def lacking(self) -> str | None:
        """Either every figure is set, or none."""
        return NO_PORTFOLIO if self.first_day is None else None

    def weeks(self, first_day: date, last_day: date) -> tuple[date, date]:
        """The first and last week over which the nation is measured."""
        first = first_day + timedelta(days=(SATURDAY - first_day.isoweekday()) % 7)
        last = last_day - timedelta(days=(last_day.isoweekday() - SATURDAY) % 7)
        return self.first_week or first, self.last_week or last
