"""Which of the many results is the one to quote."""

from datetime import date
from typing import Literal

from pydantic import Field

from mortality_assets.settings.base import Section, WeekEnd


class HeadlineSettings(Section):
    """The default method and period of Leavitt's macros, and of the report and the UI where they show them."""

    section = "headline"

    completion: Literal["nowcast", "chain_ladder", "published"] = "nowcast"
    """The completion method."""
    baseline: str = Field("trend_5y", pattern=r"^((average|trend)_\d+y|quasi_poisson)$")
    """One of Leavitt's baselines."""
    first_week: WeekEnd = date(2020, 3, 28)
    """The first week of the period, by its Saturday."""
    min_lag: int = Field(5, ge=0)
    """The period ends with the last week that has been reported for this many weeks."""
