"""Settings for completing late-reported deaths."""

from typing import Self

from pydantic import Field, model_validator

from mortality_assets.settings.base import Section


class CompletionSettings(Section):
    """Completion factors. The defaults are Leavitt's (2021)."""

    section = "completion"

    max_lag: int = Field(36, ge=0, le=260)
    """The last lag, in weeks, that has a week-to-week factor. Older weeks count as complete."""
    trim: int = Field(1, ge=0)
    """How many of the highest, and of the lowest, ratios are dropped at each lag."""
    trim_min_pairs: int = Field(5, ge=1)
    """The fewest development pairs at which ratios are dropped."""
    min_pairs: int = Field(3, ge=1)
    """The fewest development pairs for a factor of our own. With fewer, a first guess stands in, flagged."""
    covid_borrow_below_age: int = Field(15, ge=0)
    """Age groups that start below this age have too few COVID deaths, and scale their all-cause factor instead."""

    @model_validator(mode="after")
    def _leaves_a_pair(self) -> Self:
        if self.trim_min_pairs <= 2 * self.trim:
            raise ValueError(f"trim_min_pairs must be over twice trim ({self.trim}), or no pair is left")
        return self


class RevisionSettings(Section):
    """When a change between two releases is implausible enough for a warning."""

    section = "revisions"

    settled_lag: int = Field(12, ge=0)
    """A week reported for at least this many weeks should barely move any more."""
    max_rise: float = Field(0.10, gt=0)
    """The largest plausible rise of such a week's national count, as a share."""
    max_fall: float = Field(0.02, gt=0, le=1)
    """The largest plausible fall of any week's national count, as a share."""
    max_unallocated: float = Field(0.002, ge=0, le=1)
    """The largest share of CDC's weekly total that may be missing from the cells, as of unknown sex or age."""
    min_share_of_neighbours: float = Field(0.75, ge=0, le=1)
    """A settled week with less than this share of the deaths of each week beside it is taken to be cut short."""
