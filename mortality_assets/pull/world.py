"""Other countries' deaths: the World Mortality Dataset, STMF and Eurostat.

Their publishers overwrite one file and offer no cheap way to ask its date. So each is downloaded, at most once a day,
and is a release only if its content has changed. Unless the file carries a date, the release is of the day of the
download: the first day on which we know that these counts were public.
"""

import gzip
import hashlib
import zlib
from functools import partial
from pathlib import Path

from mortality_assets.atomic import write_atomically
from mortality_assets.errors import StoreError
from mortality_assets.home import Home
from mortality_assets.pull.client import Client
from mortality_assets.pull.errors import PullError
from mortality_assets.pull.item import Item, today
from mortality_assets.settings.pull import PullSettings
from mortality_assets.store.raw import RawStore, sha256

_REQUEST = "world_requested.txt"
EUROSTAT_DEATHS = "demo_r_mwk_05"
_EUROSTAT_POPULATION = "demo_pjangroup"
_EUROSTAT_TABLES = (_EUROSTAT_POPULATION, EUROSTAT_DEATHS)
_GZIP = b"\x1f\x8b"


def was_asked_for(home: Home) -> bool:
    """Whether `mortality pull --only world` has been run in this home."""
    return (home.raw / _REQUEST).exists()


def ask_for(home: Home) -> None:
    """Makes later pulls and the schedules fetch these too. Deleting the file undoes it."""
    home.prepare()
    write_atomically(home.raw / _REQUEST, b"While this file exists, pulls fetch other countries' deaths.\n")


def items(home: Home, settings: PullSettings) -> list[Item]:
    """The files of all three publishers."""
    addresses = {
        "world_mortality.csv": f"{settings.world_mortality_url}/world_mortality.csv",
        "stmf.csv": f"{settings.stmf_url}/stmf.csv",
        **{f"{name}.tsv.gz": f"{settings.eurostat_url}/{name}?format=TSV&compressed=true" for name in _EUROSTAT_TABLES},
    }
    return [
        Item(
            "world",
            name,
            url,
            by_hand=f"Download {url}, and import it with --as-of and the day's date",
            download=partial(_download, home, name, url),
            version=lambda client: today().isoformat(),
            late=True,
            replaces=name.startswith(_EUROSTAT_POPULATION),  # It is no release, and Eurostat revises it.
        )
        for name, url in addresses.items()
    ]


def _download(home: Home, name: str, url: str, client: Client, folder: Path) -> None:
    """Writes nothing if the home's newest version has the same content."""
    path, store = folder / name, RawStore(home)
    with path.open("wb") as file:
        client.save(url, file)
    digest, content = sha256(path), _content_digest(path)
    by_date = sorted(store.in_force(), key=lambda record: (str(record.as_of), record.serial))
    for record in {(record.dataset, record.part): record for record in by_date}.values():
        try:
            if (record.origin == url or record.sha256 == digest) and _content_digest(store.path(record)) == content:
                path.unlink()
                return
        except StoreError:
            continue  # Importing the download mends a damaged copy.


def _content_digest(path: Path) -> str:
    """Unpacks first, since a server that compresses on demand stamps each reply with the time."""
    with path.open("rb") as file:
        if file.read(len(_GZIP)) != _GZIP:
            return sha256(path)
    try:
        with gzip.open(path) as unpacked:
            return hashlib.file_digest(unpacked, "sha256").hexdigest()
    except (OSError, EOFError, zlib.error) as error:
        raise PullError(f"the download cannot be unpacked ({error})") from None
