"""Small helpers that many tests share."""

from mortality_assets.engine.importing import import_paths


def fill(home, *paths, **options):
    """Imports files that must all be accepted, and returns the home."""
    refused = [item.message for item in import_paths(home, paths, **options) if item.outcome == "refused"]
    assert not refused
    return home
