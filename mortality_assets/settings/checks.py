"""Settings for the checks on damaged counts."""

from pydantic import Field

from mortality_assets.settings.base import Section


class CheckSettings(Section):
    """Counts that a check doubts, and that you know to be right. A change here recomputes no table."""

    section = "checks"

    accept: dict[str, float] = Field(default_factory=dict)
    """Leave the next line as it is. Below it, paste each line that a failed check gives you. A line accepts one count,
    for as long as that count stays within 10% of the number on the line."""
