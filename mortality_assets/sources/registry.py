"""Finds the source that a file belongs to."""

import re
from functools import cache

from mortality_assets.discovery import instances
from mortality_assets.errors import InputError
from mortality_assets.sources.base import Source
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.decoding.headers import squash
from mortality_assets.sources.wonder.export import is_wonder
from mortality_assets.sources.wonder.history import explain_unusable

_NEAR_FROM = 0.5
_DAMAGED_FROM = 0.75
_COMMON_COLUMNS = ("state", "sex", "age", "age_group", "year", "month", "week", "time", "population", "deaths")


class UnknownKind(InputError):
    """A table that no source claims."""


@cache
def sources() -> dict[str, Source]:
    """Every source, by name."""
    return {source.name: source for source in instances("mortality_assets.sources", Source)}


def recognise(document: Document) -> Source:
    """A document's source. A publisher's file, even if damaged, is never taken for a plain table."""
    claims = [source for source in _claimants() if source.recognise(document)]
    if published := [source for source in claims if not source.plain]:
        most = max(len(source.needs) for source in published)
        return _the_one(document, [source for source in published if len(source.needs) == most])
    if is_wonder(document):
        raise document.error(explain_unusable(document))
    misses = _near_misses(document)
    damaged = [source for source in misses if _is_damaged_file_of(source, document)]
    if claims and not damaged:
        return _the_one(document, claims)
    raise UnknownKind(document.name, _explain_unknown(document, next(iter(damaged or misses), None)))


def _claimants() -> list[Source]:
    seconds = [source.also for source in sources().values()]
    return [source for source in sources().values() if source not in seconds]


def _the_one(document: Document, claims: list[Source]) -> Source:
    """Extra columns may make a file fit several sources. Its values then decide."""
    if len(claims) == 1:
        return claims[0]
    readable = [source for source in claims if _parses(source, document)]
    if len(readable) > 1:
        raise document.error(f"its columns fit more than one kind of input: {', '.join(s.title for s in readable)}")
    return max(readable or claims, key=lambda source: len(source.needs))


def _parses(source: Source, document: Document) -> bool:
    try:
        source.parse(document)
    except InputError:
        return False
    return True


def _share_found(source: Source, document: Document) -> float:
    return 1 - len(document.lacks(source.needs)) / len(source.needs) if source.needs else 0


def _is_damaged_file_of(source: Source, document: Document) -> bool:
    """Whether it has most of a publisher's columns, and among them one that a user's own table would not have."""
    found = filter(None, (document.find(*aliases) for aliases in source.needs))
    telling = {squash(column) for column in found} - set(map(squash, _COMMON_COLUMNS))
    return not source.plain and bool(telling) and _share_found(source, document) >= _DAMAGED_FROM


def _near_misses(document: Document) -> list[Source]:
    """The sources of whose columns the document has at least half, but not all. The nearest comes first."""
    near = [source for source in _claimants() if _NEAR_FROM <= _share_found(source, document) < 1]
    return sorted(near, key=lambda source: (-_share_found(source, document), -len(source.needs)))


def _explain_unknown(document: Document, nearest: Source | None) -> str:
    if document.markup:
        page = re.search("<(!doctype )?html", document.markup[:1000], re.IGNORECASE)
        found = "it is a web page, as a failed download leaves" if page else "it is XML, but no reply of WONDER's API"
    else:
        columns = list(document.headers.values())
        found = f"its columns are: {', '.join(columns[:12])[:400]}{', ...' * (len(columns) > 12)}"
    if nearest is None:
        return f"not a known kind of input ({found}). `mortality status` lists the kinds"
    lacking = " or ".join(f"'{name}'" for name in document.lacks(nearest.needs))
    return (
        f"not a known kind of input. The nearest is {nearest.title} ({nearest.name}), "
        f"but it has no column {lacking} ({found})"
    )
