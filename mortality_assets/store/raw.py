"""The imported files, byte for byte. Nothing here is ever changed or deleted.

`raw/files/` holds each file under its SHA-256. `raw/catalog/` holds one JSON record for each table imported from a
file. A record is written after its file, so every record has its file whole.
"""

import hashlib
import json
import re
import shutil
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

from filelock import FileLock
from pydantic import BaseModel, ConfigDict

from mortality_assets.atomic import replacing, write_atomically
from mortality_assets.errors import StoreError
from mortality_assets.home import Home

FORMAT_VERSION = 1


class RawFile(BaseModel):
    """One imported table. Of the records with the same `key`, the one with the highest `serial` is in force."""

    model_config = ConfigDict(frozen=True)

    format_version: int = FORMAT_VERSION
    serial: int
    dataset: str
    as_of: date | None
    part: str
    sha256: str
    member: str
    """The sheet or archive member, where the file holds several tables."""
    origin: str
    imported_at: datetime
    simulated: bool

    @property
    def key(self) -> tuple[str, date | None, str]:
        """What the table is a version of."""
        return self.dataset, self.as_of, self.part


def sha256(path: Path) -> str:
    """A file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class RawStore:
    """A home's raw files."""

    home: Home

    def lock(self) -> FileLock:
        """Held while importing. Readers need none."""
        return FileLock(self.home.raw / "import.lock")

    def records(self) -> list[RawFile]:
        """Every record, replaced ones too, in order of import."""
        return sorted(map(_read, (self.home.raw / "catalog").glob("[!.]*.json")), key=lambda record: record.serial)

    def in_force(self) -> list[RawFile]:
        """The records that no later import has replaced."""
        return list({record.key: record for record in self.records()}.values())

    def path(self, record: RawFile) -> Path:
        """The stored file, once its hash is verified."""
        path = self.home.raw / "files" / record.sha256
        if not path.exists() or sha256(path) != record.sha256:
            raise StoreError(
                f"{path}: the stored copy of {record.origin} is {'damaged' if path.exists() else 'missing'}. "
                "Restore it from a backup, or import the original again"
            )
        return path

    def damage(self) -> list[str]:
        """What is wrong with the files in force, of which each is read in full."""
        problems = []
        for record in self.in_force():
            try:
                self.path(record)
            except StoreError as error:
                problems.append(str(error))
        return problems

    def keep(self, path: Path, digest: str) -> None:
        """Stores a file's bytes, unless they are there and sound."""
        target = self.home.raw / "files" / digest
        if target.exists() and sha256(target) == digest:
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as partial:
            shutil.copyfile(path, partial)
            if sha256(partial) != digest:
                raise StoreError(f"{path}: it changed while it was being imported. Import it again")

    def record(
        self,
        key: tuple[str, date | None, str],
        *,
        serial: int,
        digest: str,
        member: str,
        origin: str,
        simulated: bool,
    ) -> RawFile:
        """Puts a kept file in force."""
        dataset, as_of, part = key
        record = RawFile(
            serial=serial,
            dataset=dataset,
            as_of=as_of,
            part=part,
            sha256=digest,
            member=member,
            origin=origin,
            imported_at=datetime.now(UTC),
            simulated=simulated,
        )
        name = re.sub(r"[^\w-]+", "_", f"{serial:06d} {dataset} {as_of or ''} {part}".strip())[:120]
        (self.home.raw / "catalog").mkdir(exist_ok=True)
        write_atomically(self.home.raw / "catalog" / f"{name}.json", record.model_dump_json(indent=1).encode())
        return record


def _read(path: Path) -> RawFile:
    try:
        fields = dict(json.loads(path.read_bytes()))
        if (version := fields.get("format_version", 0)) > FORMAT_VERSION:
            raise StoreError(f"{path}: written by a newer mortality-assets (format {version}). Upgrade")
        return RawFile.model_validate(fields)
    except (ValueError, TypeError) as error:
        raise StoreError(
            f"{path}: this record of an imported file is damaged. Restore it from a backup, or move it away and "
            "import the file again"
        ) from error
