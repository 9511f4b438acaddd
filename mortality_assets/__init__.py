"""Excess mortality, computed for every CDC release from what could be known on its date."""

from importlib import import_module
from typing import Any

from mortality_assets import moved

moved.install()


def __getattr__(name: str) -> Any:
    """`from mortality_assets import excess` loads the database's libraries only when it is asked for."""
    if name == "excess":
        return import_module("mortality_assets.answers").excess
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
