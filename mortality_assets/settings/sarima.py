"""Settings for the seasonal ARIMA baseline."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from mortality_assets.settings.base import Section
from mortality_assets.vocabulary.ages import TEN_YEAR_STARTS


def _whole_groups(starts: tuple[int, ...]) -> tuple[int, ...]:
    if starts[:1] != (0,) or list(starts) != sorted(set(starts) & set(TEN_YEAR_STARTS)):
        raise ValueError(f"must rise from 0, using only the ages {', '.join(map(str, TEN_YEAR_STARTS))}")
    return starts


AgeStarts = Annotated[tuple[int, ...], AfterValidator(_whole_groups)]
FAUST_AGE_STARTS = (0, 25, 45, 65, 75, 85)

_Lags = Annotated[int, Field(ge=0, le=2)]
_SeasonalLags = Annotated[int, Field(ge=0, le=1)]


class SarimaSettings(Section):
    """The seasonal ARIMA baseline. It also obeys last_year and excluded_years of [baseline]."""

    section = "sarima"

    history: Literal["auto", "wonder_weekly", "stmf", "wonder_monthly"] = "auto"
    """What to learn from. "auto" takes the first of "wonder_weekly", "stmf" and "wonder_monthly" that is usable."""
    years: int = Field(6, ge=2, le=30)
    """The model learns from this many years, or from as many of them as the history has."""
    min_years: int = Field(3, ge=2)
    """A history with fewer whole years than this is not used."""
    age_starts: AgeStarts = FAUST_AGE_STARTS
    """The first age of each group. STMF history keeps its own groups."""
    orders: tuple[tuple[_Lags, _Lags, _SeasonalLags, _SeasonalLags], ...] = Field(
        ((0, 0, 0, 1), (1, 0, 0, 1), (2, 0, 0, 1), (1, 1, 0, 1), (1, 0, 1, 0)), min_length=1
    )
    """The candidates, each [p, q, P, Q] of SARIMA(p,0,q)(P,1,Q) with drift. p and q are at most 2, P and Q 1."""
    criterion: Literal["aicc", "aic", "bic"] = "aicc"
    """Each group takes the converged candidate with the lowest "aicc", "aic" or "bic"."""
    max_iterations: int = Field(200, ge=1)
    """A candidate that needs more iterations than this has failed."""
    years_ahead: int = Field(2, ge=0, le=20)
    """The forecast runs this many years past the release's last year. [population_scenario] cannot look further."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.min_years > self.years:
            raise ValueError(f"min_years ({self.min_years}) is more than years ({self.years})")
        if len(set(self.orders)) < len(self.orders):
            raise ValueError("orders lists a candidate twice")
        return self
