"""The base of every settings section."""

from datetime import date
from typing import Annotated, ClassVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from mortality_assets.vocabulary.weeks import SATURDAY


class Section(BaseModel):
    """One `[table]` of settings.toml. An asset that takes a section is recomputed when a key that it reads changes."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    section: ClassVar[str]

    def lacking(self) -> str | None:
        """Why the tables that take this section have nothing to compute, if so. Their inputs are then not read."""
        return None


def _saturday(day: date) -> date:
    if day.isoweekday() != SATURDAY:
        raise ValueError(f"{day} is a {day:%A}, and a week is named by its Saturday")
    return day


WeekEnd = Annotated[date, AfterValidator(_saturday)]
Year = Annotated[int, Field(ge=1900, le=2200)]
Share = Annotated[float, Field(ge=0, le=1)]
