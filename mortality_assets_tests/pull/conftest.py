import sys
from datetime import date

import pytest

from mortality_assets.pull import watch  # noqa: F401 (loads every module that `on_day` patches)
from mortality_assets.sample.simulation import Simulation, wednesdays
from mortality_assets.sample.writers.weekly import release_table
from mortality_assets_tests.pull.publishers import serving


@pytest.fixture
def publishers(home, monkeypatch):
    """The publishers on loopback, with nothing published yet, and `home` pointed at them."""
    monkeypatch.delenv("SOCRATA_APP_TOKEN", raising=False)
    with serving() as running:
        running.configure(home)
        yield running


@pytest.fixture
def on_day(monkeypatch):
    """`on_day(day)` sets the date that the pull goes by."""

    def set_to(day):
        for name, module in list(sys.modules.items()):
            if name.startswith("mortality_assets.pull.") and hasattr(module, "today"):
                monkeypatch.setattr(module, "today", lambda: day)

    return set_to


@pytest.fixture(scope="session")
def short():
    """A simulation with three releases, each of just over 1,000 rows."""
    return Simulation(releases=wednesdays(date(2021, 1, 20), 3), first_week=date(2020, 6, 6))


@pytest.fixture
def release(publishers, short):
    """`release(n)` replaces vsak-wrfu by the simulation's nth release, and returns its date."""

    def publish(number):
        day = short.releases[number]
        publishers.publish("vsak-wrfu", release_table(short.reported(day), day).write_csv(), day)
        return day

    return publish
