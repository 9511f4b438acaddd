from dataclasses import replace
from datetime import date, timedelta
from urllib.parse import parse_qsl

import httpx
import polars as pl
import pytest

from mortality_assets.engine.shelf import Shelf
from mortality_assets.home import Home
from mortality_assets.pull import wonder_terms
from mortality_assets.pull.client import Client
from mortality_assets.pull.run import pull
from mortality_assets.pull.wonder_api import Api, Query
from mortality_assets.sample.causes import CauseSimulation
from mortality_assets.sample.files import write_sample
from mortality_assets.settings.pull import PullSettings
from mortality_assets.vocabulary.causes import GROUPS
from mortality_assets_tests.pull import wonder_files
from mortality_assets_tests.pull.messages import Reply, Request
from mortality_assets_tests.pull.wonder_service import LISTED, fields
from mortality_assets_tests.support import fill

SUNDAY = date(2022, 11, 6)


@pytest.fixture
def api(home, publishers, short, on_day):
    on_day(date(2023, 6, 1))
    simulation = replace(short, releases=(SUNDAY,), history_years=(2019, 2020, 2021), first_week=date(2022, 10, 1))
    publishers.wonder.serve(simulation, SUNDAY)
    wonder_terms.agree(home)
    return publishers


def problems(home, **options):
    return {result.item.name: result.problem for result in pull(home, services=["wonder"], late=False, **options)}


def test_nothing_is_asked_until_the_user_agrees(home, publishers):
    assert all("--accept-wonder-terms" in problem for problem in problems(home).values())
    assert not publishers.requests


def test_both_causes_and_the_history_come_with_the_pause_that_wonder_asks(home, api):
    api.wonder.pause = 0.3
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
    assert history.select(*key, "deaths").sort(key).equals(api.wonder.history.sort(key))


def test_one_small_query_shows_that_nothing_is_new(home, api):
    api.wonder.as_of -= timedelta(days=7)
    problems(home, releases_only=True)
    api.requests.clear()
    assert not any(problems(home, releases_only=True).values()) and len(api.requests) == 1
    api.wonder.as_of += timedelta(days=7)
    problems(home, releases_only=True)
    assert Shelf(home).releases == [SUNDAY - timedelta(days=7), SUNDAY]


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


def test_the_pause_follows_a_refused_request_too(home, api):
    api.wonder.pause = 0.3
    api.configure(home, wonder_pause_seconds=0.35, attempts=1)
    statuses = []

    def refuse_weekly_queries(request, reply):
        statuses.append(reply.status)
        return Reply("<page><message>No.</message></page>", 500) if len(statuses) > 1 else reply

    api.fault = refuse_weekly_queries
    assert all(problems(home, releases_only=True).values())
    assert len(statuses) == 3 and 429 not in statuses


def test_a_machine_that_is_shut_out_asks_only_once(home, api):
    api.wonder.as_of = None
    results = pull(home, services=["wonder"])
    assert len(results) == 6 and all("403" in result.problem + result.remark for result in results)
    assert len(api.requests) == 1


@pytest.fixture
def five_years(api, short):
    """Weekly deaths of 2020 to 2024, which are too many for one query."""
    api.wonder.serve(replace(short, releases=(date(2024, 1, 21),), first_week=date(2020, 12, 5)), date(2024, 1, 21))
    return api


def years_asked(api):
    return [len(fields(request.query["request_xml"])["F_D176.V100"]) for request in api.requests[1:]]


def stored_weekly(home):
    shelf = Shelf(home)
    return {(record.as_of, record.part): shelf.read(record).frame for record in shelf.records}


@pytest.mark.parametrize(("most", "asked"), [(3, [5, 3, 2, 3, 2]), (1, [5, 3, *[1] * 10])])
def test_after_a_504_fewer_years_are_asked_for_and_give_the_same_release(home, five_years, tmp_path, most, asked):
    five_years.wonder.most_weekly_years = most
    assert not any(problems(home, releases_only=True).values())
    assert years_asked(five_years) == asked
    five_years.wonder.most_weekly_years = 5
    wonder_terms.agree(other := five_years.configure(Home(tmp_path / "other")))
    problems(other, releases_only=True)
    in_parts, whole = stored_weekly(home), stored_weekly(other)
    assert len(whole) == 2 and all(in_parts[key].equals(frame) for key, frame in whole.items())


def test_a_timeout_asks_for_fewer_years_too(home, five_years):
    def stay_silent(request, reply):
        if reply.status == 504:
            raise httpx.ReadTimeout("timed out")
        return reply

    def handle(request):
        form = dict(parse_qsl(request.content.decode()))
        reply = five_years.answer(Request(request.url.path, form, {}))
        return httpx.Response(reply.status, content=reply.body)

    five_years.fault, settings = stay_silent, home.settings()[PullSettings]
    client = Client(settings, transport=httpx.MockTransport(handle))
    answer = Api(home, settings).ask(client, Query("D176", wonder_files.BY_WEEK, range(2020, 2025)))
    assert "MMWR Year/Week: 2020; 2021; 2022; 2023; 2024" in answer.export.footer and len(five_years.requests) == 3


@pytest.mark.parametrize("updates", [1, 100])
def test_parts_of_two_dates_are_never_joined(home, five_years, updates):
    def update_between_parts(request, reply):
        nonlocal updates
        if updates and fields(request.query["request_xml"])["F_D176.V100"] == ["2020", "2021", "2022"]:
            five_years.wonder.as_of += timedelta(days=7)
            updates -= 1
        return reply

    five_years.fault = update_between_parts
    five_years.wonder.as_of = date(2024, 1, 14)
    problem = problems(home, releases_only=True)["weekly deaths"]
    if updates:
        assert "not of one date" in problem and not Shelf(home).records
    else:
        assert not problem and Shelf(home).releases == [date(2024, 1, 21)]


def test_a_month_marked_partial_is_kept_once_the_footers_date_shows_that_it_has_ended(home, api, short, on_day):
    on_day(date(2026, 12, 23))  # The home lacks years that WONDER has not reached.
    day = date(2021, 10, 24)  # Deaths through 16 October. February to October are marked partial.
    api.wonder.serve(
        replace(short, releases=(day,), history_years=(2019, 2020, 2021), first_week=date(2021, 10, 2)), day
    )
    api.wonder.history = api.wonder.history.filter(pl.col("month") <= date(2021, 10, 1))
    problems(home)
    shelf = Shelf(home)
    months = pl.concat(shelf.read(record).frame for record in shelf.records if not record.as_of)["month"]
    assert months.max() == date(2021, 9, 1) and months.n_unique() == 2 * 12 + 9


def test_the_history_by_cause_comes_late_and_gives_all_eight_groups(home, api, short):
    simulated = CauseSimulation(replace(short, history_years=(2019,))).deaths.filter(pl.col("month").dt.year() == 2019)
    api.wonder.causes = simulated.with_columns(pl.col("age_group").replace({"<5": "0-4"}))
    results = pull(home, services=["wonder"], late=True)
    assert [(result.problem, result.remark) for result in results] == [("", "")] * 2
    shelf = Shelf(home)
    stored = pl.concat(shelf.read(record).frame for record in shelf.records)
    assert set(stored["cause"]) >= set(GROUPS)
    for cause in ("external", "cancer", "heart_disease"):
        old = pl.col("age_group") == "85+"
        assert stored.filter(old, cause=cause)["at_least"].sum() == simulated.filter(old)[cause].sum()
    api.requests.clear()
    pull(home, services=["wonder"], late=True)
    assert not api.requests


def test_a_history_that_times_out_comes_in_parts_and_is_the_same(home, api):
    def time_out(request, reply):
        return Reply("", 504) if len(fields(request.query["request_xml"]).get("F_D76.V1", [])) > 11 else reply

    api.wonder.history = pl.concat(
        [
            api.wonder.history.filter(pl.col("month").dt.year() == 2019).with_columns(
                pl.col("month").dt.replace(year=year)
            )
            for year in (2009, 2010, 2021)
        ]
    )
    api.fault = time_out
    assert not any(problems(home).values())
    shelf = Shelf(home)
    history = pl.concat(shelf.read(record).frame for record in shelf.records if not record.as_of)
    assert (history.height, history["deaths"].sum()) == (api.wonder.history.height, api.wonder.history["deaths"].sum())


def test_deaths_whose_reply_hides_the_filter_are_never_taken_for_external_causes(home, api):
    api.fault = lambda request, reply: replace(reply, body=reply.body.replace("V01-Y89", "*All*"))
    api.wonder.causes = api.wonder.history.with_columns(
        external="deaths", **{cause: "deaths" for cause, _ in LISTED.values()}
    )
    external = pull(home, services=["wonder"], late=True)[1]
    assert "does not show the causes" in external.remark and not external.problem and not external.tables
