"""Puts a release's report together from its sections."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from mortality_assets.errors import MissingInput
from mortality_assets.home import Home
from mortality_assets.report.blocks import Block, Gap, Section, Table, Text
from mortality_assets.report.fields import as_day
from mortality_assets.report.monitor.assemble import monitor
from mortality_assets.report.monitor.model import Monitor
from mortality_assets.report.names import do_not_quote, sentence
from mortality_assets.report.release import Release
from mortality_assets.report.sections import (
    backtests,
    baselines,
    causes,
    correction,
    excess,
    life,
    patterns,
    places,
    provenance,
    states,
    summary,
)
from mortality_assets.store.query import connect

Part = Callable[[Release], Iterator[Block]]

Outline = tuple[tuple[str, str, Mapping[str, Part]], ...]
"""Each section's anchor, title and parts. A part that lacks its input leaves a gap, and stops no other."""

_PAPERS: Outline = (
    ("summary", "Actual to expected deaths", {"The total": summary.answer, "The change": summary.change}),
    ("ages", "By sex and age", {"A/E by sex and age": excess.by_age, "Your own portfolio": excess.portfolio}),
    ("weeks", "With and without COVID-19", {"A/E by week": excess.by_week}),
    ("baselines", "Baselines", {"Excess by baseline": baselines.side_by_side, "Past rates": baselines.past_rates}),
    ("completion", "Reporting delay", {"Completion by lag": patterns.completion}),
    ("seasons", "Seasonality", {"Seasonal factors": patterns.seasonality}),
    ("population", "Population correction", {"The correction": correction.corrected}),
    ("causes", "Causes of death", {"Causes by sex and age": causes.by_sex, "Causes by month": causes.national}),
    ("life", "Life expectancy", {"The nation": life.nation, "Other places": life.by_place}),
    ("places", "COVID-19 by place", {"Indicators by place": places.indicators}),
    ("states", "A/E by state", {"A/E by state": states.by_state}),
    (
        "backtests",
        "Backtests",
        {"Nowcasts": backtests.nowcasts, "Baselines": backtests.baselines, "States": backtests.states},
    ),
)


@dataclass(frozen=True)
class Report:
    """Everything said about one release."""

    release: date
    simulated: bool
    subject: str | None
    """The one place or panel that the report is about, if it is not about all."""
    notices: Sequence[Text | Gap]
    """What a reader must know first."""
    monitor: Monitor | None
    papers: Sequence[Section]
    provenance: Sequence[Section]

    @property
    def title(self) -> str:
        """The heading of the page and of the workbook."""
        title = "Simulated mortality monitor" if self.simulated else "Mortality monitor"
        return f"{title}: {self.subject}" if self.subject else title

    @property
    def subtitle(self) -> str:
        """The date that the figures belong to."""
        return f"As known on {as_day(self.release)}"

    @property
    def sections(self) -> list[Section]:
        """All of it in order, as the workbook has it. The first section holds every warning about the headline."""
        first, *others = self.monitor.sheets if self.monitor else [Section("now", "Now", [])]
        warnings = [block for block in first.blocks if isinstance(block, Text) and block.warning]
        rest = [block for block in first.blocks if not (isinstance(block, Text) and block.warning)]
        return [replace(first, blocks=[*warnings, *self.notices, *rest]), *others, *self.papers, *self.provenance]


def compose(home: Home, day: date | None = None, *, place: str | None = None, panel: str | None = None) -> Report:
    """The report of a release, by default the newest that is built. One place's or panel's leaves out the papers."""
    with connect(home) as connection:
        release = Release(connection, day)
        notices: list[Text | Gap] = [Text(words, warning=True) for words in provenance.warnings(release)]
        try:
            found = monitor(release, place, panel)
        except MissingInput as missing:
            found = None
            notices.append(Gap("The monitor", sentence(str(missing))))
        subject, panels = None, None
        if found and (place or panel):
            subject = found.lead.name if place else found.lead.source
            panels = {each.panel for each in found.places}
        if found:
            notices += [Text(words, warning=True) for words in provenance.failed_warnings(release, [found.lead.panel])]
        papers = [] if subject else [_section(release, *entry) for entry in _PAPERS]
        sources: dict[str, Part] = {
            "Sources": partial(provenance.sources, shown=panels),
            "Settings": provenance.settings,
        }
        closing = [
            _section(release, "checks", "Checks", {"Checks": partial(provenance.checks, shown=panels)}),
            _section(release, "sources", "Sources and settings", sources),
        ]
        return Report(release.day, release.simulated, subject, notices, found, papers, closing)


def _section(release: Release, key: str, title: str, parts: Mapping[str, Part]) -> Section:
    notes: dict[str, list[str]] = {}
    blocks: list[Block] = []
    reasons: set[str] = set()
    warned: set[str] = set()
    for subject, part in parts.items():
        seen = set(release.read)
        try:
            blocks.extend(_with_failed_checks(release, part, warned))
        except MissingInput as missing:
            if (reason := sentence(str(missing))) not in reasons:
                reasons.add(reason)
                blocks.append(Gap(subject, reason))
        for table in dict.fromkeys(release.read):
            if table not in seen and (found := release.ledger[table]["notes"]):
                notes.setdefault(subject, []).extend(found.splitlines())
    caveats = [f"{subject}. " * (len(notes) > 1) + sentence(note) for subject in notes for note in notes[subject]]
    remedies = [caveat for caveat in caveats if "https://" in caveat]
    return Section(
        key, title, blocks, [caveat for caveat in dict.fromkeys(caveats) if caveat not in remedies], remedies
    )


def _with_failed_checks(release: Release, part: Part, warned: set[str]) -> Iterator[Block]:
    """A part's blocks, each after a warning for any failed check behind it. A section warns of a check once."""
    first_query = len(release.queries)
    for block in part(release):
        warnings = [do_not_quote(failure) for failure in release.failures(first_query)]
        yield from (Text(words, warning=True) for words in warnings if words not in warned)
        warned.update(warnings)
        yield replace(block, warnings=warnings) if isinstance(block, Table) else block
