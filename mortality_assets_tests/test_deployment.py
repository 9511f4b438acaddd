"""No Docker engine is needed: the compose file's own commands, probes and settings run against a local Postgres."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sysconfig
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import pytest
import yaml

from mortality_assets.engine import build
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation
from mortality_assets.store.query import query
from mortality_assets_tests.servers import free_port, graphql, wait_for
from mortality_assets_tests.support import fill

ROOT = Path(__file__).parents[1]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
DOCKERFILE = [line.split(maxsplit=1) for line in (ROOT / "Dockerfile").read_text().splitlines() if line[:1].isupper()]
PASSWORD = "p@ss/w0rd:#"


def instructions(name):
    return [shlex.split(rest) for word, rest in DOCKERFILE if word == name]


def test_only_the_ui_is_published_and_only_to_this_machine():
    ports = [(name, port) for name, service in SERVICES.items() for port in service.get("ports", [])]
    assert [(name, port.split(":")[0]) for name, port in ports] == [("webserver", "127.0.0.1")]


def test_the_image_is_not_root_and_is_given_every_file_that_it_copies():
    assert instructions("USER")[-1][0] not in ("root", "0")
    admitted = {line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line.startswith("!")}
    for source in (word for words in instructions("COPY") for word in words[:-1] if not word.startswith("--")):
        assert (ROOT / source).exists() and source.split("/")[0] in admitted


def test_the_containers_settings_are_a_homes_own_plus_postgres():
    ours = yaml.safe_load((ROOT / "deploy" / "dagster.yaml").read_text())
    assert ours.pop("storage")
    assert ours == yaml.safe_load((ROOT / "mortality_assets" / "automation" / "dagster.yaml").read_text())


@contextmanager
def started(command, **options):
    process = subprocess.Popen(command, start_new_session=True, **options)
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def postgres():
    """Yields the folder of its programs, and its port. Like the image's, it asks for the password."""
    pytest.importorskip("dagster_postgres")
    if not (initdb := shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)):
        pytest.skip("PostgreSQL's initdb is not installed")
    programs, port, database = Path(initdb).resolve().parent, str(free_port()), SERVICES["postgres"]["environment"]
    with TemporaryDirectory() as folder:
        options = {"cwd": folder, "user": "nobody" if os.geteuid() == 0 else None}  # Postgres refuses root.
        if options["user"]:
            shutil.chown(folder, options["user"])
        Path(folder, "password").write_text(PASSWORD)
        setup = ["--pgdata=data", "--auth=scram-sha-256", "--pwfile=password", "--no-sync", "--encoding=UTF8"]
        subprocess.run([initdb, *setup, "-U", database["POSTGRES_USER"]], check=True, capture_output=True, **options)
        create = f"CREATE DATABASE {database['POSTGRES_DB']}".encode()
        server = [programs / "postgres", "-F", "-D", Path(folder, "data")]
        subprocess.run([server[0], "--single", *server[1:], "postgres"], input=create, check=True, **options)
        with started([*server, "-h", "127.0.0.1", "-p", port, "-k", folder], **options):
            yield programs, port


@pytest.mark.servers
def test_the_compose_services_build_what_is_stale_and_keep_their_records_in_postgres(home, postgres, tmp_path):
    programs, database_port = postgres
    port = str(free_port())
    local = {"/data": str(home.root), "0.0.0.0": "127.0.0.1", "3000": port, "5432": database_port}

    def here(text):
        """A container's paths and ports, on this machine."""
        return re.sub("|".join(map(re.escape, local)), lambda match: local[match[0]], text)

    image = dict(pair.split("=") for words in instructions("ENV") for pair in words)
    env = os.environ | {name: here(value) for name, value in (image | SERVICES["daemon"]["environment"]).items()}
    env |= {"POSTGRES_HOST": "127.0.0.1", "POSTGRES_PASSWORD": PASSWORD, "SOCRATA_APP_TOKEN": ""}
    env["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), str(programs), env["PATH"]])
    home.dagster.mkdir(parents=True)
    *_, source, target = instructions("COPY")[-1]
    shutil.copy(ROOT / source, here(target))
    # A simulated home, whose schedules are off. A changed setting then gives the sensor a little to build.
    sample = write_sample(Simulation(releases=(date(2020, 4, 1),)), tmp_path / "sample", only=["weekly"])
    build(fill(home, sample))
    home.settings_file.write_text("[revisions]\nmax_fall = 0.5\n")

    def is_healthy(name):
        probe = [here(word) for word in SERVICES[name]["healthcheck"]["test"][1:]]
        return subprocess.run(probe, env=env, capture_output=True, check=False).returncode == 0

    wait_for(lambda: is_healthy("postgres"), "Postgres")

    def start(name):
        assert not is_healthy(name)
        command = [here(word) for word in SERVICES[name]["command"]]
        return started(command, env=env, cwd=here(instructions("WORKDIR")[-1][0]))

    def finished_runs():
        """None until the webserver answers."""
        assert webserver.poll() is None
        ask = "{ runsOrError(filter: {statuses: [SUCCESS, FAILURE]}) { ... on Runs { results { runId status } } } }"
        with suppress(httpx.TransportError):
            return graphql(f"http://127.0.0.1:{port}", ask)["runsOrError"]["results"]

    with start("webserver") as webserver:
        wait_for(lambda: finished_runs() == [], "the webserver")
        with start("daemon"):
            run = wait_for(finished_runs, "the sensor's run", seconds=600)[-1]
            assert is_healthy("webserver") and is_healthy("daemon")
    assert run["status"] == "SUCCESS"
    assert query(home, "SELECT setting('revisions.max_fall'), up_to_date FROM releases").rows() == [("0.5", True)]
    psql = ["psql", "-h", "127.0.0.1", "-p", database_port, "-U", "dagster", "-Atc", "SELECT run_id FROM runs"]
    assert run["runId"] in subprocess.check_output(psql, env=env | {"PGPASSWORD": PASSWORD}, text=True)
    assert not list(home.dagster.rglob("*.db"))
