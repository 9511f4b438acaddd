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


def command(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to serve on.")] = 3000, demo: Demo = False
) -> None:
    """Run Dagster's webserver and daemon on 127.0.0.1, until Ctrl-C."""
    from mortality_assets.automation.instance import open_instance, sync_partitions
    from mortality_assets.engine.shelf import Shelf

    with socket.socket() as probe:
        if probe.connect_ex((_HOST, port)) == 0:
            raise MortalityError(f"Port {port} is in use. Choose another with --port")
    home = Home.locate(demo=demo)
    home.prepare()
    home.settings()
    shelf = Shelf(home)
    with open_instance(home) as instance:
        sync_partitions(instance, shelf.releases)
    if shelf.simulated:
        errors.print(SIMULATED, style="yellow")
    elif not shelf.releases:
        errors.print(f"{home.root} has no release yet. For the sample, run `mortality ui --demo`.", style="yellow")
    out.print(f"Starting Dagster at http://{_HOST}:{port} (Ctrl-C stops it)")
    _supervise(
        home,
        {
            "webserver": ["dagster-webserver", "--host", _HOST, "--port", str(port)],
            "daemon": ["dagster-daemon", "run"],
        },
    )


def _supervise(home: Home, programs: dict[str, list[str]]) -> None:
    """Runs the programs until one ends or we are told to stop, then stops them all."""
    environment = os.environ | {
        VARIABLE: str(home.root),
        "DAGSTER_HOME": str(home.dagster),
        "DAGSTER_DISABLE_TELEMETRY": "1",
    }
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
                time.sleep(0.3)
            raise MortalityError(f"Dagster's {ended[0]} stopped, with exit code {children[ended[0]].returncode}")
    finally:
        for child in children.values():
            child.terminate()
        for child in children.values():
            try:
                child.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                child.kill()


def _program(name: str) -> list[str]:
    """Runs an installed script in this Python, wherever the installer put it."""
    script = entry_points(group="console_scripts")[name]
    return [sys.executable, "-c", f"from {script.module} import {script.attr}; {script.attr}()"]
