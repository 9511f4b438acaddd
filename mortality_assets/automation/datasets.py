"""The publishers' datasets as source assets, and how fresh each one is."""

from collections.abc import Iterator
from datetime import UTC, datetime, time
from typing import Any

import dagster as dg

from mortality_assets.engine.session import Session
from mortality_assets.pull.watch import quiet_sources
from mortality_assets.sources.base import Source
from mortality_assets.sources.registry import sources

_GROUP = "sources"


def dataset_key(source: Source) -> dg.AssetKey:
    """Its prefix keeps a dataset apart from a table of the same name."""
    return dg.AssetKey([_GROUP, source.name])


def dataset_spec(source: Source) -> dg.AssetSpec:
    """An asset that no run makes: its files come from `mortality pull` and `mortality import`."""
    description = f"{source.title}.\n\n{source.credit}\n\n{source.how_to_get}"
    return dg.AssetSpec(dataset_key(source), description=description, group_name=_GROUP, kinds={"file"})


def observations(session: Session) -> Iterator[dg.AssetObservation]:
    """For each dataset that the home holds: its files, the date of its newest, and whether it has gone quiet.

    They carry no data version, with which a new release would mark all the earlier ones as stale.
    """
    quiet = quiet_sources(session.home)
    for source in sources().values():
        if records := [record for record in session.state.shelf.records if record.dataset == source.name]:
            imported = max(record.imported_at for record in records)
            metadata: dict[str, Any] = {"files": len(records), "last_import": dg.MetadataValue.timestamp(imported)}
            about = "Undated"
            if newest := records[-1].as_of:
                about = f"Newest data of {newest}"
                metadata["newest_data"] = newest.isoformat()
                updated = datetime.combine(newest, time(12), UTC)
                metadata["dagster/last_updated_timestamp"] = dg.MetadataValue.timestamp(updated)
            if warning := next((line for line in quiet if line.startswith(f"{source.name} ")), None):
                about = metadata["quiet"] = warning
            yield dg.AssetObservation(dataset_key(source), description=about, metadata=metadata)
