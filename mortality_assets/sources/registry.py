"""Finds the source that a file belongs to."""

from functools import cache

from mortality_assets.discovery import instances
from mortality_assets.sources.base import Source
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.wonder.export import is_wonder
from mortality_assets.sources.wonder.history import explain_unusable


@cache
def sources() -> dict[str, Source]:
    """Every source, by name."""
    return {source.name: source for source in instances("mortality_assets.sources", Source)}


def recognise(document: Document) -> Source:
    """The one source that claims a document."""
    claims = [source for source in sources().values() if source.recognise(document)]
    if len(claims) == 1:
        return claims[0]
    if claims:
        raise document.error(f"its columns fit more than one kind of input: {', '.join(s.title for s in claims)}")
    if is_wonder(document):
        raise document.error(explain_unusable(document))
    columns = ", ".join(list(document.headers.values())[:12])
    raise document.error(f"not a known kind of input (its columns are: {columns}). `mortality status` lists the kinds")
