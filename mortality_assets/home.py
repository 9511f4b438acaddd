"""Where a user's data lives."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from platformdirs import user_data_path

from mortality_assets.atomic import write_atomically
from mortality_assets.errors import StoreError
from mortality_assets.settings import Settings, load_settings, template

VARIABLE = "MORTALITY_HOME"


@dataclass(frozen=True)
class Home:
    """The folder that holds raw files, settings, Dagster's instance and the database."""

    root: Path

    @classmethod
    def locate(cls, *, demo: bool = False) -> Self:
        """`$MORTALITY_HOME`, or the user's data folder. The demo has a home of its own inside it."""
        root = Path(os.environ.get(VARIABLE) or user_data_path("mortality-assets")).expanduser().absolute()
        return cls(root / "demo" if demo else root)

    @property
    def raw(self) -> Path:
        """The imported files: the one thing that cannot be rebuilt."""
        return self.root / "raw"

    @property
    def store(self) -> Path:
        """The private database, its lock, and the published copies."""
        return self.root / "store"

    @property
    def database(self) -> Path:
        """The published database."""
        return self.root / "mortality.duckdb"

    @property
    def dagster(self) -> Path:
        """Dagster's instance."""
        return self.root / "dagster"

    @property
    def settings_file(self) -> Path:
        """The analyst's assumptions."""
        return self.root / "settings.toml"

    def settings(self) -> Settings:
        """The settings as the file has them now."""
        return load_settings(self.settings_file)

    def prepare(self) -> None:
        """Creates the folders, and a commented settings file if there is none."""
        try:
            for folder in (self.raw, self.store):
                folder.mkdir(parents=True, exist_ok=True)
            if not self.settings_file.exists():
                write_atomically(self.settings_file, template().encode())
        except OSError as error:
            raise StoreError(f"{self.root}: cannot be used as {VARIABLE}: {error.strerror}") from error
