"""Finds the source that a file belongs to."""

import re
from functools import cache

from mortality_assets.discovery import instances
from mortality_assets.errors import InputError
from mortality_assets.sources.base import Source
from mortality_assets.sources.decoding import Document
from mortality_assets.sources.wonder.export import is_wonder
from mortality_assets.sources.wonder.history import explain_unusable


class UnknownKind(InputError):
    """A table that no source claims."""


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
    if document.markup:
        page = re.search("<(!doctype )?html", document.markup[:1000], re.IGNORECASE)
        found = "it is a web page, as a failed download leaves" if page else "it is XML, but no reply of WONDER's API"
    else:
        columns = list(document.headers.values())
        found = f"its columns are: {', '.join(columns[:12])[:400]}{', ...' * (len(columns) > 12)}"
    raise UnknownKind(document.name, f"not a known kind of input ({found}). `mortality status` lists the kinds")
