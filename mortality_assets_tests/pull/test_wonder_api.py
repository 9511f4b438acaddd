from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest

from mortality_assets.engine.shelf import Shelf
from mortality_assets.pull import wonder
from mortality_assets.pull.run import pull
from mortality_assets.pull.wonder_request import YEAR, request_xml
from mortality_assets.sample.files import write_sample
from mortality_assets_tests.pull.publishers import Reply, fields
from mortality_assets_tests.support import fill

SUNDAY = date(2021, 1, 24)


@pytest.fixture
def api(home, publishers, short, monkeypatch):
    monkeypatch.setattr(wonder, "today", lambda: date(2023, 6, 1))
    publishers.simulation = replace(short, history_years=(2018, 2019, 2020, 2021), first_week=date(2020, 12, 5))
    publishers.wonder_as_of = SUNDAY
    wonder.agree(home)
    return publishers


def problems(home, **options):
    return {result.item.name: result.problem for result in pull(home, services=["wonder"], **options)}


def test_nothing_is_asked_until_the_user_agrees(home, publishers):
    assert all("--accept-wonder-terms" in problem for problem in problems(home).values())
    assert not publishers.requests


def test_both_causes_and_the_history_come_with_the_pause_that_wonder_asks(home, api):
    api.wonder_pause = 0.3
    api.configure(home, wonder_pause_seconds=0.35, attempts=1)
    names = ["weekly deaths", "weekly COVID deaths", "history 1999-2020", "history 2021-2021"]
    assert problems(home) == dict.fromkeys(names, "")
    shelf = Shelf(home)
    assert [(record.as_of, record.part) for record in shelf.records if record.as_of] == [
        (SUNDAY, "all"),
        (SUNDAY, "covid"),
    ]
    history = pl.concat(shelf.read(record).frame for record in shelf.records if not record.as_of)
    key = ["month", "sex", "age_group"]
    assert history.select(*key, "deaths").sort(key).equals(api.simulation.monthly_history.sort(key))


def test_one_small_query_shows_that_nothing_is_new(home, api):
    problems(home, releases_only=True)
    api.requests.clear()
    assert not any(problems(home, releases_only=True).values()) and len(api.requests) == 1
    api.wonder_as_of += timedelta(days=7)
    problems(home, releases_only=True)
    assert Shelf(home).releases == [SUNDAY, api.wonder_as_of]


def test_only_the_years_that_the_home_lacks_are_asked_for(home, api, short, tmp_path):
    (path,) = (write_sample(short, tmp_path / "sample", only=["history"]) / "history").iterdir()
    fill(home, path.rename(tmp_path / "history.txt"))  # Without its mark, as if it were real.
    assert list(problems(home))[2:] == ["history 1999-2004", "history 2020-2020", "history 2021-2021"]


@pytest.mark.parametrize(
    ("reply", "cause", "requests"),
    [
        (Reply("<html>Access Denied</html>", 403), "403 Forbidden", 1),
        (Reply("<page><message>Invalid 'O_dates'.</message></page>", 500), "Invalid 'O_dates'", 1),
        (Reply("<page><message>Request rate exceeded</message></page>", 429), "429", 3),
        (Reply("<page><message>No data.</message></page>"), "holds no results. No data.", 1),
    ],
)
def test_wonders_refusals_are_passed_on_and_store_nothing(home, api, reply, cause, requests):
    api.fault = lambda request, sound: reply
    assert cause in problems(home, releases_only=True)["weekly deaths"]
    assert len(api.requests) == requests and not Shelf(home).records


def test_covid_deaths_whose_reply_hides_the_filter_are_never_taken_for_all_causes(home, api):
    api.fault = lambda request, reply: replace(reply, body=reply.body.replace("U07.1", "*All*"))
    assert "does not show the causes" in problems(home, releases_only=True)["weekly COVID deaths"]
    assert [record.part for record in Shelf(home).records] == ["all"]


@pytest.mark.parametrize("database", ["D76", "D176"])
def test_a_request_has_the_fields_of_the_real_template(data, database):
    template = fields((data / "wonder_api" / f"{database}_Defaults.xml").read_bytes())
    ours = fields(request_xml(database, [YEAR]))
    assert set(template) - set(ours) <= {"dataset_label", "dataset_vintage", "saved_id"}
    assert set(ours) - set(template) <= {"O_show_zeros", "O_show_suppressed"}
    differing = {name for name in set(ours) & set(template) if ours[name] != template[name]}
    # I_ fields only echo a choice to the user. The D76 template leaves out deaths of unstated age.
    assert {name for name in differing if name[:2] != "I_"} <= {"O_title", "O_timeout", "O_show_totals", "V_D76.V5"}
