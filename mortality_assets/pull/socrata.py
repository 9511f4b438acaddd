"""Datasets of data.cdc.gov, page by page.

The service stops at 1,000 rows without saying so, orders pages only if asked, and may replace a dataset between two
pages. So a download counts only if it has the announced number of rows, and the dataset's stamp has not moved.
"""

import csv
import io
import json
from datetime import datetime
from functools import partial
from pathlib import Path

from mortality_assets.pull.client import Client
from mortality_assets.pull.errors import PullError
from mortality_assets.pull.item import NEW_YORK, Item
from mortality_assets.settings.pull import PullSettings

LIVE = "r8kw-7aab"
BROAD_AGES = "53g5-jf7x"
DATASETS = (LIVE, BROAD_AGES, "vsak-wrfu", "muzy-jte6", "9bhg-hcku", "65mz-jvh5", "bxq8-mugm", "9dzk-mvmi")


def items(settings: PullSettings) -> list[Item]:
    """Every dataset. The frozen ones are watched too, in case CDC corrects or resumes one."""
    return [
        Item(
            "cdc",
            dataset,
            url=f"{settings.cdc_url}/resource/{dataset}.csv",
            by_hand=f"Export https://data.cdc.gov/d/{dataset} as CSV",
            download=partial(download, dataset),
            version=partial(updated_at, dataset),
            live=dataset == LIVE,  # The broad ages only stand in for WONDER, so missing them fails no run.
            daily=True,
        )
        for dataset in DATASETS
    ]


def updated_at(dataset: str, client: Client) -> str:
    """When the rows last changed."""
    body = client.read(f"{client.settings.cdc_url}/api/views/{dataset}.json")
    try:
        return datetime.fromtimestamp(json.loads(body)["rowsUpdatedAt"], NEW_YORK).isoformat()
    except (ValueError, KeyError, TypeError, OverflowError):
        raise PullError("the dataset's description does not say when it was updated") from None


def download(dataset: str, client: Client, folder: Path) -> None:
    """Writes one whole version of a dataset, starting again if it changes on the way."""
    for _ in range(client.settings.attempts):
        before = updated_at(dataset, client), _count(dataset, client)
        body, problem = _pages(dataset, client, before[1])
        if (updated_at(dataset, client), _count(dataset, client)) != before:
            problem = "the dataset was replaced during the download"
        if not problem:
            (folder / f"{dataset}.csv").write_bytes(body)
            return
        client.say(f"{dataset}: {problem}")
    raise PullError(problem)


def _count(dataset: str, client: Client) -> int:
    body = client.read(f"{client.settings.cdc_url}/resource/{dataset}.json", {"$select": "count(*)"})
    try:
        ((_, count),) = json.loads(body)[0].items()
        return int(count)
    except (ValueError, LookupError, TypeError, AttributeError):
        raise PullError("the reply to count(*) is not a count") from None


def _pages(dataset: str, client: Client, count: int) -> tuple[bytes, str]:
    """The pages joined under one header, and what is wrong with them, if anything."""
    parts: list[bytes] = []
    columns: list[str] = []
    seen: set[int] = set()
    received = 0
    while received < count:
        paging: dict[str, str | int] = {"$order": ":id", "$limit": client.settings.page_rows, "$offset": received}
        page = client.read(f"{client.settings.cdc_url}/resource/{dataset}.csv", paging)
        try:
            header, *rows = filter(None, csv.reader(io.StringIO(page.decode("utf-8-sig"), newline=""), strict=True))
        except (ValueError, csv.Error) as error:
            return b"", f"a page is not CSV ({error})"
        columns = columns or header
        if header != columns or any(len(row) != len(columns) for row in rows):
            return b"", "a page's rows do not fit the dataset's columns"
        if not rows:
            break
        if not seen.isdisjoint(hashes := {hash(tuple(row)) for row in rows}):
            return b"", "two pages hold the same row, so others are missing"
        seen |= hashes
        received += len(rows)
        parts.append((page.partition(b"\n")[2] if parts else page).removesuffix(b"\n") + b"\n")
    if received != count or not count:
        return b"", f"{received:,} rows came, and the dataset has {count:,}"
    return b"".join(parts), ""
