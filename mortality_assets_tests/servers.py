"""Real processes for tests: the command, Dagster's webserver and daemon, and a browser. All on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import httpx
import pytest
from playwright.sync_api import sync_playwright

MORTALITY = (sys.executable, "-m", "mortality_assets")


def environment(home, env=None):
    return os.environ | {"MORTALITY_HOME": str(home.root)} | (env or {})


def mortality(home, *arguments, env=None, program=MORTALITY, **options):
    """Runs the command to its end."""
    command = [*program, *map(str, arguments)]
    return subprocess.run(command, env=environment(home, env), capture_output=True, text=True, check=False, **options)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=240):
    """Polls until the condition gives something true, and returns that. The limit only ends a hang."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.3)
    return value


def graphql(url, query, **variables):
    reply = httpx.post(f"{url}/graphql", json={"query": query, "variables": variables}, timeout=60, trust_env=False)
    assert "errors" not in reply.json(), reply.text
    return reply.json()["data"]


@contextmanager
def running_ui(home, env=None, *, program=MORTALITY, arguments=(), cwd=None):
    """Starts `mortality ui` on a free port, yields its address, and stops it."""
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    command = [*program, "ui", "--port", str(port), *arguments]
    process = subprocess.Popen(command, env=environment(home, env), cwd=cwd, start_new_session=True)

    def is_up():
        assert process.poll() is None, "mortality ui stopped"
        with suppress(httpx.TransportError):
            return httpx.get(f"{url}/server_info", trust_env=False).is_success

    try:
        wait_for(is_up, "the webserver")
        yield url
    finally:
        process.terminate()
        process.wait(60)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def browser_page(**options):
    """A page in headless Chromium that can reach nothing but loopback and files."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    flags = ["--no-sandbox", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(**{"viewport": {"width": 1500, "height": 950}, **options})
        page.set_default_timeout(120_000)
        yield page
        browser.close()
