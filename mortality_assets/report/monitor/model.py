"""What the monitor says about each place. The page holds these as JSON, and the workbook as sheets."""

from dataclasses import dataclass, field
from datetime import date

from mortality_assets.report.blocks import Section, Table, Tile

Columns = dict[str, list[object]]
"""A chart's data, column by column."""


@dataclass(frozen=True)
class Baseline:
    """A baseline that the reader may pick."""

    key: str
    label: str
    meaning: str


RECENT = Baseline("recent", "Recent years", "Expected deaths follow the most recent years: is this unusual for today?")
COUNTERFACTUAL = Baseline(
    "counterfactual", "Pre-pandemic trend", "Expected deaths carry on the trend from before the pandemic."
)
KARLINSKY_KOBAK = Baseline(
    "karlinsky_kobak",
    "Karlinsky and Kobak",
    "Expected deaths carry on a straight line through the five years before the pandemic.",
)
BASELINES = (RECENT, COUNTERFACTUAL, KARLINSKY_KOBAK)


@dataclass(frozen=True)
class Span:
    """The excess over some days, for a tile of the map or a row of a ranking."""

    share: float
    verdict: str | None
    shown: str
    detail: str


@dataclass(frozen=True)
class Reading:
    """A headline, its sentences and their chart."""

    headline: str
    sentences: list[str] = field(default_factory=list)
    """Each item is a short paragraph."""
    tiles: list[Tile] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    chart: Columns | None = None
    spans: dict[str, Span] = field(default_factory=dict)
    table: Table | None = None


@dataclass(frozen=True)
class Ages:
    """A place's deaths by age group."""

    groups: list[str]
    now: dict[str, dict[str, Reading]]
    """By baseline, then by age group."""
    heat: Columns | None


@dataclass(frozen=True)
class Place:
    """One place of one panel."""

    panel: str
    place: str
    name: str
    source: str
    is_own: bool
    data_as_of: date
    dated: str
    credit: str
    unit: str
    """`week` or `month`."""
    warnings: list[str]
    now: dict[str, Reading]
    """By baseline."""
    years: Reading
    revisions: Reading
    ages: Ages | None


@dataclass(frozen=True)
class Ranking:
    """A panel's places over the same days."""

    panel: str
    source: str
    table: Table


@dataclass(frozen=True)
class Monitor:
    """The places, the one that the page opens with, and the comparisons between them."""

    places: list[Place]
    lead: Place
    rankings: list[Ranking]
    first_year: int
    """The first year after those that the pre-pandemic baselines learn from."""
    sheets: list[Section]
    """The same results, as the workbook shows them."""
