import csv
import shutil
from datetime import date

import pytest

from mortality_assets.assets.completion import nowcast_totals
from mortality_assets.assets.excess import actual_to_expected
from mortality_assets.engine import build
from mortality_assets.home import Home
from mortality_assets.store.query import query
from mortality_assets_tests.report.reading import ODD_NAMES, ODD_RELEASE, ODD_TABLES
from mortality_assets_tests.support import PORTFOLIO, SMALL, fill


@pytest.fixture(scope="session")
def odd_home(small_sample, sample, once):
    """Its newest release brings only places with odd names, so the weekly deaths are carried forward."""

    def make(folder):
        home = fill(Home(folder), small_sample, *sample.glob("world/*wpp*"))
        home.settings_file.write_text(PORTFOLIO + '[pull]\ncdc_url = "http://127.0.0.1/private-mirror"')
        places = folder / "simulated_<img src=x onerror=alert(1)>.csv"
        with places.open("w", newline="") as file:
            rows = csv.writer(file)
            rows.writerow(["place_id", "place", "parent_id", "first_death", "observed_through", "observed_deaths"])
            for n, (place, name) in enumerate(zip(("USA", "XAA", "XBB", "XCC"), ODD_NAMES, strict=True), 1):
                rows.writerow([place, name, "", "2020-03-01", "2020-05-01", 1000 * n])
        fill(home, places, as_of=ODD_RELEASE)
        build(home, only=[actual_to_expected, nowcast_totals], releases=SMALL.releases[-1:])
        build(home, only=ODD_TABLES, releases=[ODD_RELEASE])

    return Home(once("odd_home", make))


@pytest.fixture
def own_home(odd_home, home):
    """A copy of `odd_home`, to change."""
    shutil.copytree(odd_home.root, home.root, symlinks=True)
    return home


@pytest.fixture(scope="session")
def real_report_home(data, once):
    """Two weekly releases, and a newest release that has real data for every section."""

    def make(folder):
        weekly = [date(2021, 1, 27), date(2021, 2, 3)]
        files = [file for day in weekly for file in (data / "us/weekly").glob(f"{day}*")]
        files += [data / "us" / name for name in ("history", "population", "causes", "migration")]
        files += [*(data / "states").glob("*.gz"), min((data / "states/weekly").iterdir())]
        home = fill(fill(Home(folder), *files), data / "world", as_of=date(2020, 9, 4))
        build(home, only=[actual_to_expected, nowcast_totals], releases=weekly)
        build(home, releases=query(home, "SELECT max(release_date) FROM releases").row(0))

    return Home(once("real_report_home", make))
