import csv
import shutil
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from mortality_assets.assets.completion import nowcast_totals
from mortality_assets.assets.excess import actual_to_expected
from mortality_assets.engine import build
from mortality_assets.home import Home
from mortality_assets.store.query import query
from mortality_assets_tests.report.reading import ODD_NAMES, ODD_RELEASE, ODD_TABLES, OWN_RELEASES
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


@pytest.fixture(scope="session")
def insurer_home(once):
    """Only a user's simulated files: `lives` by week, odd place and age in two releases, and a short monthly `fund`.

    The first place has half as many deaths again in its newest 4 weeks.
    """

    def make(folder):
        folder.mkdir()
        home, random = Home(folder / "home"), np.random.default_rng(1)
        weeks = pl.date_range(date(2013, 1, 6), date(2023, 6, 25), "1w", eager=True)
        rows = [
            (place, ages, week, random.poisson(mean * (1.5 if place == ODD_NAMES[0] and week > weeks[-5] else 1)))
            for place in ODD_NAMES[:3]
            for ages, mean in (("0-64", 100), ("65+", 400))
            for week in weeks
        ]
        lives = pl.DataFrame(rows, ["place", "age_group", "week_end", "deaths"], orient="row")
        for release in OWN_RELEASES:
            path = folder / f"simulated_lives_{release}.csv"
            lives.filter(pl.col("week_end") < release - timedelta(days=7)).write_csv(path)
            fill(home, path, as_of=release, name="lives")
        months = {"month": [f"2023-0{month}" for month in range(1, 6)], "deaths": [3, 0, 2, 5, 1]}
        pl.DataFrame(months).write_csv(path := folder / "simulated_other_client.csv")
        build(fill(home, path, as_of=OWN_RELEASES[-1], name="fund"))

    return Home(once("insurer_home", make) / "home")
