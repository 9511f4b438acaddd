"""Puts a release's report together from its sections."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date

from mortality_assets.errors import MissingInput
from mortality_assets.home import Home
from mortality_assets.report.blocks import Block, Gap, Report, Section, Table, Text
from mortality_assets.report.names import sentence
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

# Each section's anchor, title and parts. A part that lacks its input leaves a gap under its name, and stops no other.
_OUTLINE: tuple[tuple[str, str, Mapping[str, Part]], ...] = (
    ("summary", "Summary", {"The headline": summary.answer, "Warnings": summary.warnings}),
    ("change", "Since the previous release", {"The change": summary.change}),
    ("weeks", "Week by week", {"Deaths by week": excess.by_week}),
    ("ages", "By sex and age", {"A/E by sex and age": excess.by_age, "Your own portfolio": excess.portfolio}),
    ("baselines", "Baselines", {"Excess by baseline": baselines.side_by_side, "Past rates": baselines.past_rates}),
    ("completion", "Reporting delay", {"Completion by lag": patterns.completion}),
    ("seasons", "Seasonality", {"Seasonal factors": patterns.seasonality}),
    ("population", "Population correction", {"The correction": correction.corrected}),
    ("causes", "Causes of death", {"Causes by sex and age": causes.by_sex, "Causes by month": causes.national}),
    ("life", "Life expectancy", {"The nation": life.nation, "Other places": life.by_place}),
    ("places", "COVID-19 by place", {"Indicators by place": places.indicators}),
    ("states", "States", {"A/E by state": states.by_state}),
    (
        "backtests",
        "Backtests",
        {"Nowcasts": backtests.nowcasts, "Baselines": backtests.baselines, "States": backtests.states},
    ),
    ("checks", "Checks", {"Checks": provenance.checks}),
    ("sources", "Sources and settings", {"Sources": provenance.sources, "Settings": provenance.settings}),
)


def compose(home: Home, day: date | None = None) -> Report:
    """The report of a release, by default the newest that is built."""
    with connect(home) as connection:
        release = Release(connection, day)
        sections = [_section(release, *entry) for entry in _OUTLINE]
        return Report(release.day, release.carried_from, release.simulated, sections)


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
        warnings = [sentence(f"Do not quote these figures. {failure}") for failure in release.failures(first_query)]
        yield from (Text(words, warning=True) for words in warnings if words not in warned)
        warned.update(warnings)
        yield replace(block, warnings=warnings) if isinstance(block, Table) else block
