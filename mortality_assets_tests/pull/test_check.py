from collections import Counter
from datetime import date

import polars as pl
import pytest
import typer

from mortality_assets.cli.pull import command
from mortality_assets.engine.shelf import Shelf
from mortality_assets.pull.check import check
from mortality_assets_tests.pull.messages import Reply

DAY = date(2021, 1, 24)


@pytest.fixture
def working(publishers, short):
    """Every service answers. No file's content matters, since only its start is read."""
    publishers.wonder.serve(short, DAY)
    publishers.publish("r8kw-7aab", "a,b\n1,2\n", DAY)
    publishers.delphi = {DAY: pl.DataFrame()}
    publishers.fault = lambda request, reply: Reply("a,b\n" * 100_000) if reply.status == 404 else reply
    return publishers


def printed(capsys):
    return " ".join(capsys.readouterr().out.split())


def test_each_service_gets_one_request_and_nothing_is_stored(home, working, capsys):
    command(check=True, accept_wonder_terms=True)
    asked = Counter(request.path.split("/")[1] for request in working.requests)
    assert asked == dict.fromkeys(["cdc", "wonder", "delphi", "census", "archive", "jhu", "un"], 1)
    text = printed(capsys)
    assert text.count("works") == 7 and "as of 2021-01-24" in text and not Shelf(home).records
    assert [finding.works for finding in check(home, ["world"])] == [True] * 3


def test_a_refusal_is_told_with_what_to_do_and_stops_no_other_check(home, working, capsys):
    working.wonder.as_of = None
    with pytest.raises(typer.Exit):
        command(check=True, accept_wonder_terms=True)
    text = printed(capsys)
    assert text.count("works") == 6 and "403 Forbidden" in text and "--list --only wonder" in text


def test_wonder_is_not_contacted_without_agreement(home, working):
    (finding,) = check(home, ["wonder"])
    assert "--accept-wonder-terms" in finding.detail and not working.requests


def test_a_failure_of_delphi_is_shown_and_leaves_the_exit_code_alone(home, working, capsys):
    working.delphi = {}
    command(check=True, only=["delphi"])
    assert "FAILS" in printed(capsys)
