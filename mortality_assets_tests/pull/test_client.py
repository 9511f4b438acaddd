"""The client alone, on a mock transport: nothing here opens a connection."""

import httpx
import pytest

from mortality_assets.pull.client import Client
from mortality_assets.pull.errors import PullError
from mortality_assets.settings.pull import PullSettings

SETTINGS = PullSettings(cdc_url="http://127.0.0.1:1/cdc", retry_seconds=0, attempts=3)
TOKEN = "s3cr3t-t0ken"


def client(answer, said=None):
    seen = []

    def handle(request):
        seen.append(request)
        return answer(request)

    return Client(SETTINGS, transport=httpx.MockTransport(handle), say=(said if said is not None else []).append), seen


def ok(request):
    return httpx.Response(200, content=b"data\n")


@pytest.mark.parametrize(
    "host", ["cdc.example", "192.0.2.1", "127.0.0.1.example", "localhost.example", "[2001:db8::1]"]
)
def test_offline_another_machine_is_refused_before_any_request(host):
    http, seen = client(ok)
    with pytest.raises(PullError, match="MORTALITY_OFFLINE"):
        http.read(f"https://{host}/a.csv")
    assert not seen


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "[::1]"])
def test_offline_this_machine_is_allowed(host):
    assert client(ok)[0].read(f"http://{host}:1/a.csv") == b"data\n"


def test_offline_a_redirect_to_another_machine_is_refused():
    http, seen = client(lambda request: httpx.Response(302, headers={"Location": "https://cdc.example/a.csv"}))
    with pytest.raises(PullError, match=r"cdc\.example was not contacted"):
        http.read("http://127.0.0.1:1/a.csv")
    assert [request.url.host for request in seen] == ["127.0.0.1"]


def test_the_token_goes_to_cdc_alone_even_through_a_redirect(monkeypatch):
    monkeypatch.setenv("SOCRATA_APP_TOKEN", f"{TOKEN}\n")
    away = httpx.Response(302, headers={"Location": "http://localhost:2/b"})
    http, seen = client(lambda request: away if request.url.path == "/cdc/a" else ok(request))
    http.read("http://127.0.0.1:1/cdc/a"), http.read("http://127.0.0.1:1/census/c")
    assert [request.headers.get("X-App-Token") for request in seen] == [TOKEN, None, None]


@pytest.mark.parametrize("status", [403, 429])
def test_a_token_that_the_server_repeats_is_not_shown(monkeypatch, status):
    monkeypatch.setenv("SOCRATA_APP_TOKEN", TOKEN)
    said = []
    http, _ = client(lambda request: httpx.Response(status, json={"message": f"Bad token {TOKEN}"}), said)
    with pytest.raises(PullError, match=r"Bad token \[token\]"):
        http.read("http://127.0.0.1:1/cdc/a")
    assert TOKEN not in str(said)


def test_waits_follow_retry_after_and_otherwise_double(monkeypatch):
    waits = []
    monkeypatch.setattr("time.sleep", waits.append)
    replies = [httpx.Response(503), httpx.Response(503), httpx.Response(429, headers={"Retry-After": "7"}), ok(None)]
    settings = PullSettings(retry_seconds=2)
    assert Client(settings, transport=httpx.MockTransport(lambda request: replies.pop(0))).read("http://127.0.0.1:1/a")
    assert waits == [2, 4, 7]


def test_a_host_that_cannot_be_reached_is_tried_for_one_download_only():
    def refuse(request):
        raise httpx.ConnectError("no route")

    http, seen = client(refuse)
    for name in "abc":
        with pytest.raises(PullError, match=r"cannot be reached \(no route\)"):
            http.read(f"http://127.0.0.1:1/{name}")
    assert len(seen) == SETTINGS.attempts


@pytest.mark.parametrize(
    "wrong",
    [{"cdc_url": "https://me:secret@cdc.example"}, {"cdc_url": "cdc.example"}, {"weekly_cron": "0 25 * * 3"}],
)
def test_settings_refuse_passwords_and_impossible_values(wrong):
    with pytest.raises(ValueError, match="must"):
        PullSettings(**wrong)
