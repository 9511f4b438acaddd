"""Small helpers that many tests share."""

from datetime import date

from mortality_assets.engine.importing import import_paths
from mortality_assets.sample.simulation import Simulation, wednesdays

SMALL = Simulation(releases=wednesdays(date(2020, 5, 6), 4))

PORTFOLIO = """
[portfolio]
first_day = 2020-02-01
last_day = 2020-03-31
lives = 1e6
deaths = 660
expected_deaths = 600
"""
"""Settings that make one asset stale."""


def fill(home, *paths, **options):
    """Imports files that must all be accepted, and returns the home."""
    refused = [item.message for item in import_paths(home, paths, **options) if item.outcome == "refused"]
    assert not refused, refused
    return home
