"""A backup: the raw files and the settings, in one zip file. Everything else is rebuilt from them."""

import os
import zipfile
import zlib
from pathlib import Path
from tempfile import TemporaryDirectory

from mortality_assets.atomic import PARTIAL, replacing
from mortality_assets.errors import StoreError
from mortality_assets.home import Home
from mortality_assets.store.raw import RawStore


def back_up(home: Home, path: Path) -> int:
    """Writes a backup whose every file was checked against its hash. Returns the number of imported tables."""
    if path.exists():
        raise StoreError(f"{path}: it exists already, and a backup is never overwritten. Choose another name")
    if not path.absolute().parent.is_dir() or home.raw.resolve() in path.resolve().parents:
        raise StoreError(f"{path}: a backup goes in a folder that exists, outside {home.raw}")
    store = RawStore(home)
    if not store.records():
        raise StoreError(f"{home.root}: nothing has been imported, so there is nothing to back up")
    with store.lock(), replacing(path) as partial, zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as bundle:
        count = _verify(store)
        for file in (home.settings_file, *sorted(home.raw.rglob("*"))):
            if file.is_file() and file.suffix not in (".lock", PARTIAL):
                bundle.writestr(file.relative_to(home.root).as_posix(), file.read_bytes())
    return count


def restore(home: Home, path: Path) -> int:
    """Fills a home that has imported nothing, if the whole backup is sound. Returns the number of imported tables."""
    home.prepare()
    with RawStore(home).lock(), TemporaryDirectory(prefix=".restore-", dir=home.root) as folder:
        if RawStore(home).records():
            raise StoreError(
                f"{home.root} holds imported files already. Restore into another home, or move {home.raw} away first"
            )
        unpacked = Home(Path(folder))
        try:
            with zipfile.ZipFile(path) as bundle:
                bundle.extractall(folder, [n for n in bundle.namelist() if n.startswith(("raw/", "settings.toml"))])
            count = _verify(RawStore(unpacked))
        except (zipfile.BadZipFile, zlib.error, EOFError, StoreError) as error:
            cause = str(error).replace(f"{folder}{os.sep}", "").partition(". Restore it")[0]
            raise StoreError(f"{path}: not a sound backup ({cause}). Nothing was restored") from error
        if not count:
            raise StoreError(f"{path}: not a backup of mortality-assets, for it holds no imported file")
        # The catalog goes last and in one step, so an interrupted restore leaves a home that has imported nothing.
        catalog = unpacked.raw / "catalog"
        for file in [file for file in unpacked.root.rglob("*") if file.is_file() and file.parent != catalog]:
            target = home.root / file.relative_to(unpacked.root)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
        catalog.replace(home.raw / "catalog")
    return count


def _verify(store: RawStore) -> int:
    return len([store.path(record) for record in store.records()])
