import gzip
from datetime import date, timedelta

import pytest

from mortality_assets.cli.pull import command
from mortality_assets.engine.shelf import Shelf
from mortality_assets.pull.run import pull
from mortality_assets.pull.watch import look
from mortality_assets_tests.sources.country_files import TEXTS, WORLD

FIRST = date(2021, 2, 17)
LATER = FIRST + timedelta(days=7)
BANDS = "D0_14,D15_64,D65_74,D75_84,D85p,DTotal,R0_14,R15_64,R65_74,R75_84,R85p,RTotal"
STMF = (
    f"# Invented rows\n# in STMF's layout\nCountryCode,Year,Week,Sex,{BANDS}\n"
    "AUT,2020,53,m,3,190,160,240,250,843,0.001,0.004,0.02,0.06,0.16,0.009\n"
    "AUT,2020,53,f,2,110,100,200,450,862,0.001,0.003,0.01,0.04,0.14,0.009\n"
)
WEEKS = range(1, 54)
EUROSTAT = (
    "freq,age,sex,unit,geo\\TIME_PERIOD"
    + "".join(f"\t2020-W{week:02} " for week in WEEKS)
    + "\nW,TOTAL,T,NR,AT"
    + "".join(f"\t{2000 + week} p" for week in WEEKS)
    + "\n"
)
OTHERS = ["cdc", "wonder", "census", "archive", "delphi", "jhu", "un"]


@pytest.fixture
def abroad(home, publishers, on_day):
    on_day(FIRST)
    publishers.configure(home, skip=OTHERS)
    publishers.files = {
        "world_mortality.csv": WORLD,
        "stmf.csv": STMF,
        "demo_r_mwk_05": gzip.compress(EUROSTAT.encode(), mtime=1),
        "demo_pjangroup": gzip.compress(TEXTS["demo_pjangroup.csv"].encode()),
    }
    return publishers


def held(home):
    return {(record.dataset, record.as_of) for record in Shelf(home).records}


def test_other_countries_come_only_once_asked_for_and_from_then_on(home, abroad, on_day):
    assert pull(home) == [] and not look(home, releases_only=False).due and not abroad.requests
    command(only=["world"], build=False)
    releases = {(name, FIRST) for name in ("world_mortality", "stmf_releases", "eurostat_deaths")}
    assert held(home) == releases | {("eurostat_population", None)}
    assert not look(home, releases_only=False).due
    on_day(LATER)
    assert look(home, releases_only=False).due and not look(home, releases_only=True).due
    assert len(pull(home)) == 4 and pull(home, releases_only=True) == []
    assert pull(abroad.configure(home, skip=[*OTHERS, "world"])) == []


def test_only_a_changed_file_makes_a_release(home, abroad, on_day):
    pull(abroad.configure(home, skip=OTHERS, world=True))
    before = held(home)
    pull(home)
    assert len(abroad.requests) == 4, "a file is downloaded once a day at most"
    on_day(LATER)
    abroad.files["demo_r_mwk_05"] = gzip.compress(EUROSTAT.encode(), mtime=2)
    abroad.files["world_mortality.csv"] = WORLD.replace("80001", "81001")
    abroad.files["demo_pjangroup"] = TEXTS["demo_pjangroup.csv"].replace("450001", "450002")
    results = pull(home)
    assert not any(result.problem for result in results)
    assert [table.outcome for result in results for table in result.tables] == ["stored", "replaced"]
    assert held(home) - before == {("world_mortality", LATER)}


def test_a_file_that_returns_to_an_earlier_content_is_a_release_too(home, abroad, on_day):
    for week, deaths in enumerate(["80001", "81001", "80001"]):
        on_day(FIRST + timedelta(weeks=week))
        abroad.files["world_mortality.csv"] = WORLD.replace("80001", deaths)
        pull(home, services=["world"])
    assert sum(dataset == "world_mortality" for dataset, _ in held(home)) == 3
