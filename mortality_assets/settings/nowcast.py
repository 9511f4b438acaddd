"""Settings for the nowcast."""

from typing import Annotated

from pydantic import Field

from mortality_assets.settings.base import Section

MOST_RELEASES = 24

Spread = Annotated[float, Field(gt=0, le=2)]


class NowcastSettings(Section):
    """The nowcast. A spread is a standard deviation of logs. It is a first guess, which the releases then correct."""

    section = "nowcast"

    releases: int = Field(12, ge=1, le=MOST_RELEASES)
    """How many releases the nowcast learns from, the newest included. A state reads at most 4."""
    use_covid: bool = True
    """Whether COVID's share of the reports guides the all-cause total. Without it, waves are seen later."""
    prior_weight: float = Field(1.0, ge=0.1)
    """How many observations each first guess counts for."""
    drift_weeks: float = Field(10.0, gt=0)
    """The weeks in which a drift in the speed of reporting fades to a third."""
    drift: tuple[Spread, Spread, Spread] = (0.2, 0.14, 0.05)
    """The spread of that drift at lag 0, in three parts that reach about 1, 3 and 10 lags. It shrinks in proportion
    where reporting is faster than CDC's was in 2020."""
    backlog: tuple[Spread, Spread, Spread] = (0.14, 0.05, 0.0025)
    """The spread of a backlog that hits one release, in the same three parts."""
    other_deaths: tuple[Spread, Spread, Spread] = (0.005, 0.01, 0.05)
    """The spread of deaths without COVID around their season: from week to week, over a month, and over a season."""
    all_deaths: tuple[Spread, Spread, Spread] = (0.005, 0.03, 0.15)
    """The same for all deaths, which is used where COVID counts are not."""
    covid_share: tuple[Spread, Spread, Spread] = (0.03, 0.3, 1.0)
    """The same for COVID's share of deaths."""
    cell_spread: Spread = 0.07
    """The spread of one sex and age group's unreported deaths around its part of the nation's, beyond chance."""
    slowness_spread: Spread = 0.5
    """The spread of how much slower or faster than the nation a group reports, as a share of that difference."""
