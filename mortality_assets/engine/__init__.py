"""Decides what is stale, computes it and publishes it. Dagster, the command line and the sensor all go through here."""

from mortality_assets.engine.session import build

__all__ = ["build"]
