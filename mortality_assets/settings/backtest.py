"""Settings for scoring earlier estimates."""

from pydantic import Field

from mortality_assets.settings.base import Section


class BacktestSettings(Section):
    """Which earlier estimates of weekly deaths are scored."""

    section = "backtest"

    wait_weeks: int = Field(8, ge=1)
    """An estimate is scored once this many more weeks of reports are in."""
    max_lag: int = Field(12, ge=0)
    """The last lag that is scored."""
