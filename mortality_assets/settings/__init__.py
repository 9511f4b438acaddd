"""Every assumption an analyst may change: one `Section` class for each table of settings.toml."""

from mortality_assets.settings.base import Section
from mortality_assets.settings.file import Settings, load_settings, template

__all__ = ["Section", "Settings", "load_settings", "template"]
