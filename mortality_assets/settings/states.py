"""Settings for the results by state."""

from typing import Annotated

from pydantic import AfterValidator, Field

from mortality_assets.settings.base import Section, Share
from mortality_assets.vocabulary.states import STATES

MAX_WINDOW_WEEKS = 52


def _state(name: str) -> str:
    if name not in STATES:
        raise ValueError(f"'{name}' is not a state's full name, such as 'North Dakota' or 'District of Columbia'")
    return name


class StateSettings(Section):
    """Borrowing from a parent place and stalled reporting, in every panel; and the states' expected deaths."""

    section = "states"

    window_weeks: int = Field(default=26, ge=1, le=MAX_WINDOW_WEEKS)
    """Factors learn from the releases of this many past weeks, since a state's pace of reporting changes."""
    credibility_deaths: float = Field(default=300, gt=0)
    """A state whose pairs at a lag hold this many deaths takes half of its factor from the nation's."""
    stalled_level: Share = 0.6
    """A week has stalled if its completed deaths are below this share of the state's usual week."""
    stalled_intake: Share = 0.1
    """Recent weeks have stalled if a release adds less than this share of a usual week's deaths, per week elapsed."""
    stalled_sigmas: float = Field(default=3, ge=0)
    """Either shortfall must also be beyond chance, by this many Poisson standard deviations."""
    catching_up_ratio: float = Field(default=1.5, gt=1)
    """A week is catching up if its factor is this many times the nation's, and its estimate as many usual weeks."""
    usual_weeks: int = Field(default=52, ge=1)
    """A state's usual week is the median of this many weeks, the newest that have reached settled_lag."""
    settled_lag: int = Field(default=12, ge=0)
    """A week reported for at least this many weeks counts as settled."""
    max_gap_to_nation: Share = 0.005
    """A check warns if the states' deaths in a settled week differ from the nation's by more than this share."""
    occurrence_ratios: dict[Annotated[str, AfterValidator(_state)], Annotated[float, Field(gt=0)]] = {  # noqa: RUF012
        "District of Columbia": 1.24,
        "Kansas": 0.97,
        "Missouri": 1.04,
        "Nevada": 1.04,
        "New Mexico": 0.97,
        "North Dakota": 1.10,
        "Rhode Island": 1.03,
        "Tennessee": 1.06,
        "Utah": 1.04,
        "Vermont": 0.96,
        "Wyoming": 0.92,
    }
    """Deaths that occur in a state over deaths of its residents, which multiplies its expected deaths. 1 if not listed.
    The defaults are the ratios of 2017-2019 that are more than 3% from 1."""
