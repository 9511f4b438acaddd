"""`mortality ui`."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from importlib.metadata import entry_points
from typing import Annotated

import typer

from mortality_assets.cli.terminal import SIMULATED, Demo, errors, out
from mortality_assets.errors import MortalityError
from mortality_assets.home import VARIABLE, Home

_HOST = "127.0.0.1"
_STOP_SECONDS = 20
_POLL_SECONDS = 2
_RELOAD_SECONDS = 180
_RELOAD = "mutation { reloadWorkspace { __typename } }"


def command(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to serve on.")] = 3000,
    only_instance: Annotated[
        bool, typer.Option("--instance", help="Only print the folder of Dagster's instance, for $DAGSTER_HOME.")
    ] = False,
    demo: Demo = False,
) -> None:
    """Run Dagster's webserver and daemon on 127.0.0.1, until Ctrl-C."""
    from mortality_assets.automation.instance import open_instance, sync_partitions
    from mortality_assets.engine.shelf import Shelf

    with socket.socket() as probe:
        if not only_instance and probe.connect_ex((_HOST, port)) == 0:
            raise MortalityError(f"Port {port} is in use. Choose another with --port")
    home = Home.locate(demo=demo)
    home.prepare()
    home.settings()
    shelf = Shelf(home)
    with open_instance(home) as instance:
        sync_partitions(instance, shelf.releases)
    if only_instance:
        out.print(str(home.dagster))
        return
    if shelf.simulated:
        errors.print(SIMULATED, style="yellow")
    elif not shelf.releases:
        errors.print(f"{home.root} has no release yet. For the sample, run `mortality ui --demo`.", style="yellow")
    out.print(f"Starting Dagster at http://{_HOST}:{port} (Ctrl-C stops it)")
    _supervise(
        home,
        port,
        {
            "webserver": ["dagster-webserver", "--host", _HOST, "--port", str(port)],
            "daemon": ["dagster-daemon", "run"],
        },
    )


def _supervise(home: Home, port: int, programs: dict[str, list[str]]) -> None:
    """Runs the programs until one ends or we are told to stop, then stops them all."""
    environment = os.environ | {
        VARIABLE: str(home.root),
        "DAGSTER_HOME": str(home.dagster),
        "DAGSTER_DISABLE_TELEMETRY": "1",
    }
    loaded = now = _inputs(home)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    shared = [
        "--module-name",
        "mortality_assets.definitions",
        "--log-level",
        "warning",
        "--code-server-log-level",
        "warning",
    ]
    children = {
        name: subprocess.Popen([*_program(program), *arguments, *shared], env=environment, cwd=home.dagster)
        for name, (program, *arguments) in programs.items()
    }
    try:
        with suppress(KeyboardInterrupt):
            while not (ended := [name for name, child in children.items() if child.poll() is not None]):
                time.sleep(_POLL_SECONDS)
                before, now = now, _inputs(home)
                if before == now != loaded and _reload(port):  # Not while files are still arriving.
                    loaded = now
            raise MortalityError(f"Dagster's {ended[0]} stopped, with exit code {children[ended[0]].returncode}")
    finally:
        for child in children.values():
            child.terminate()
        for child in children.values():
            try:
                child.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                child.kill()


def _inputs(home: Home) -> str:
    from mortality_assets.staleness import inputs_stamp

    try:
        return inputs_stamp(home)
    except OSError as error:  # An editor is replacing a file.
        return str(error)


def _reload(port: int) -> bool:
    """The assets' code versions cover settings, files and code, so the UI's marks follow only if it loads them anew."""
    import httpx

    try:
        reply = httpx.post(
            f"http://{_HOST}:{port}/graphql", json={"query": _RELOAD}, timeout=_RELOAD_SECONDS, trust_env=False
        )
    except httpx.TransportError:  # It is still starting.
        return False
    return reply.is_success


def _program(name: str) -> list[str]:
    """Runs an installed script in this Python, wherever the installer put it."""
    script = entry_points(group="console_scripts")[name]
    return [sys.executable, "-c", f"from {script.module} import {script.attr}; {script.attr}()"]
