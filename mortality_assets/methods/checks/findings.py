"""What a check found, and how a user accepts it."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from mortality_assets.settings.checks import CheckSettings
from mortality_assets.vocabulary.frames import ALL

ACCEPTED_DRIFT = 0.1
"""Late reports may move an accepted count by this share. A larger change is a new problem."""
MOST_LISTED = 100
GAP = "gap to the total"
"""Ends the subject of a finding whose cause may lie in any part of its place."""


@dataclass(frozen=True)
class Finding:
    """One doubtful number."""

    subject: str
    """What the number is, such as `USA, male, 85+, 2020-04-11`. It is the key in settings.toml, so it must last."""
    value: float
    problem: str
    """The rest of a sentence that starts with the subject."""
    damage: bool = True
    """False if an innocent cause is likely, so that it deserves only a warning."""


def subject_of(row: Mapping[str, Any], *more: object) -> str:
    """Names a row by its place, sex, age group, cause and period, without those that it lacks or that are `all`."""
    parts = [row.get(name) for name in ("sex", "age_group", "cause", "period_end")]
    return ", ".join(str(part) for part in (row["place"], *(p for p in parts if p not in (None, ALL)), *more))


def errors(findings: Iterable[Finding], settings: CheckSettings) -> list[str]:
    """The sentences of a check of severity error."""
    return sentences((finding for finding in findings if finding.damage), settings)


def warnings(findings: Iterable[Finding], settings: CheckSettings) -> list[str]:
    """The sentences about the other findings."""
    return sentences((finding for finding in findings if not finding.damage), settings)


def place_of(sentence: str) -> str | None:
    """The one place that a sentence is about, up to any comma in its name. None if it may be about any."""
    line = re.search(r'`accept\.(".*") = \S+`$', sentence)
    subject: str = json.loads(line[1]) if line else GAP
    return None if subject.endswith(GAP) else subject.partition(", ")[0]


def sentences(findings: Iterable[Finding], settings: CheckSettings) -> list[str]:
    """The findings that the user has not accepted, each with the line that would accept it."""
    open_ones: dict[str, Finding] = {}
    for finding in findings:
        accepted = settings.accept.get(finding.subject)
        if accepted is None or abs(finding.value - accepted) > ACCEPTED_DRIFT * abs(accepted):
            open_ones.setdefault(finding.subject, finding)
    listed = [
        f"{finding.subject}: {finding.problem}. If that is right, add under [checks] in settings.toml: "
        f"`accept.{json.dumps(finding.subject, ensure_ascii=False)} = {round(finding.value, 2):.15g}`"
        for finding in list(open_ones.values())[:MOST_LISTED]
    ]
    if len(open_ones) > MOST_LISTED:
        listed.append(f"and {len(open_ones) - MOST_LISTED:,} more")
    return listed
