"""Places within places."""

from graphlib import CycleError, TopologicalSorter

import polars as pl

from mortality_assets.errors import MissingInput


def parents_first(places: pl.DataFrame) -> dict[str, str | None]:
    """Each place's parent, in an order that has every parent, listed or not, before its parts."""
    parents = dict(places.select("place_id", "parent_id").sort("place_id").iter_rows())
    try:
        order = TopologicalSorter({place: [parent] if parent else [] for place, parent in parents.items()})
        return {place: parents.get(place) for place in order.static_order()}
    except CycleError as error:
        raise MissingInput(f"The column parent_id runs in a circle: {', '.join(error.args[1])}") from error
