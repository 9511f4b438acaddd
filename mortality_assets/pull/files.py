"""Files at fixed addresses: the Census Bureau's, Johns Hopkins', the UN's, and the archive of past releases."""

import csv
import gzip
import re
import shutil
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from importlib.resources import files
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from mortality_assets.pull.client import Client
from mortality_assets.pull.errors import PullError
from mortality_assets.pull.item import Item, today
from mortality_assets.settings.pull import PullSettings, Service
from mortality_assets.sources.census import known_from
from mortality_assets.store.raw import RawFile, sha256

_CENSUS = (
    "datasets/2000-2010/intercensal/national/us-est00int-alldata.csv",
    "technical-documentation/file-layouts/2010-2019/nc-est2019-agesex-res.csv",
    "datasets/2010-2020/national/asrh/nc-est2020-agesex-res.csv",
    "tables/2010-2019/state/asrh/sc-est2019-agesex-civ.csv",
)
_VINTAGE = (
    "datasets/{census}-{year}/national/asrh/nc-est{year}-agesex-res.csv",
    "datasets/{census}-{year}/state/asrh/sc-est{year}-agesex-civ.csv",
)
_JHU = (
    "UID_ISO_FIPS_LookUp_Table.csv",
    "csse_covid_19_time_series/time_series_covid19_deaths_global.csv",
    "csse_covid_19_time_series/time_series_covid19_deaths_US.csv",
)
_RELEASE_NAME = re.compile(r"\S+ \d{4}-\d\d-\d\d")
_UN = "5_Archive/WPP2019-CSV-data.zip"
UN_TABLES = ("WPP2019_PopulationByAgeSex_Medium.csv", "WPP2019_Life_Table_Medium.csv")


def items(settings: PullSettings, stored: Sequence[RawFile]) -> list[Item]:
    """Every file, the largest last. An archived release is left out if the home has it from anywhere."""

    def item(service: Service, path: str, name: str = "", digest: str = "") -> Item:
        url = f"{settings.address(service)}/{quote(path)}"
        download = partial(_download_un, url) if service == "un" else partial(_download, url, digest)
        unpack = f", and unpack {' and '.join(UN_TABLES)}" if service == "un" else ""
        return Item(service, name or PurePosixPath(path).name, url, f"Download {url}{unpack}", download)

    held = {text for record in stored for text in (record.sha256, f"{record.dataset} {record.as_of}")}
    return [
        *(item("census", path) for path in _CENSUS),
        *(
            replace(
                item("census", path.format(census=(year - 1) // 10 * 10, year=year)),
                guessed=year not in settings.census_vintages,
            )
            for year in sorted({*newest_vintages(today()), *settings.census_vintages})
            for path in _VINTAGE
        ),
        *(
            replace(
                item("archive", f"{row['repository']}/{row['commit']}/{row['path']}", row["name"], row["sha256"]),
                late=_RELEASE_NAME.fullmatch(row["name"]) is not None,
            )
            for row in archive()
            if held.isdisjoint((row["name"], row["sha256"]))
        ),
        *(replace(item("jhu", path), late=True) for path in _JHU),
        replace(item("un", _UN), late=True),
    ]


def newest_vintages(day: date) -> tuple[int, int]:
    """The last two Census vintages that are due by a day. The older one serves while the newer is late."""
    newest = day.year - 1 if known_from(day.year - 1) <= day else day.year - 2
    return newest - 1, newest


def archive() -> list[dict[str, str]]:
    """The files that survive only in public repositories, each pinned by commit and hash."""
    listing = files("mortality_assets.pull").joinpath("archive.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(listing.splitlines()))


def _download(url: str, digest: str, client: Client, folder: Path) -> Path:
    path = folder / "download"
    with path.open("wb") as file:
        client.save(url, file)
    if digest and sha256(path) != digest:
        raise PullError(f"the file is not the one that was pinned: its SHA-256 should be {digest}")
    return path


def _download_un(url: str, client: Client, folder: Path) -> None:
    """Keeps two of the archive's ten tables, compressed. All ten would take 1.2 GB."""
    path = _download(url, "", client, folder)
    try:
        with zipfile.ZipFile(path) as bundle:
            members = {PurePosixPath(name).name.lower(): name for name in bundle.namelist()}
            for table in UN_TABLES:
                if table.lower() not in members:
                    raise PullError(f"the UN's archive no longer holds {table}")
                with (
                    bundle.open(members[table.lower()]) as source,
                    gzip.GzipFile(folder / table, "wb", compresslevel=1, mtime=0) as target,
                ):
                    shutil.copyfileobj(source, target)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise PullError(f"the UN's archive cannot be unpacked ({error})") from None
    path.unlink()
