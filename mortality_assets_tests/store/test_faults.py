"""After each fault nothing stored is lost, and the message says what to do."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from mortality_assets.assets.weekly import weekly_deaths
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.engine.status import status
from mortality_assets.errors import StoreError
from mortality_assets.store import migrations
from mortality_assets.store.database import work_path
from mortality_assets.store.query import query
from mortality_assets.store.raw import RawStore
from mortality_assets_tests.servers import environment, mortality
from mortality_assets_tests.support import PORTFOLIO, fill

TOTAL = "SELECT round(sum(actual)), count(*) FROM actual_to_expected"
PRELUDE = """
import os, pkgutil, resource, signal, sys
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.home import Home
from pathlib import Path

def die_after(owner, name, calls=1):
    owner = pkgutil.resolve_name(owner)
    real, made = getattr(owner, name), []
    def deadly(*args, **kwargs):
        made.append(real(*args, **kwargs))
        if len(made) == calls:
            os.kill(os.getpid(), signal.SIGKILL)
        return made[-1]
    setattr(owner, name, deadly)
"""


def run(home, code):
    command = [sys.executable, "-c", PRELUDE + code]
    return subprocess.run(command, env=environment(home), capture_output=True, text=True, check=False)


def published(home, sql):
    """As an analyst reads it: by the public name."""
    with duckdb.connect(home.database, read_only=True) as connection:
        return connection.sql(sql).fetchall()


def has_portfolio(home):
    return published(home, "SELECT count(*) > 0 FROM portfolio_comparison")[0][0]


def rot(path):
    """Damage that leaves the file's size and time as they were."""
    before = path.stat()
    overwrite(path, 20_000, b"x" * (before.st_size - 20_000))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def overwrite(path, offset, content):
    path.chmod(0o600)
    with path.open("rb+") as file:
        file.seek(offset)
        file.write(content)


@pytest.mark.parametrize(
    "moment",
    [
        "'mortality_assets.store.results', 'write_entries'",
        "'mortality_assets.engine.session', 'write_catalog'",
        "'shutil', 'copyfile'",
        "'mortality_assets.store.publishing', 'copy_atomically'",
    ],
)
def test_a_kill_during_build_or_publish_leaves_the_previous_database(small_home, moment):
    before = published(small_home, TOTAL)
    small_home.settings_file.write_text(PORTFOLIO)
    assert run(small_home, f"die_after({moment}); build(Home.locate())").returncode == -signal.SIGKILL
    assert published(small_home, TOTAL) == before
    assert not has_portfolio(small_home)
    build(small_home)
    assert published(small_home, TOTAL) == before
    assert has_portfolio(small_home)
    assert not list(small_home.store.rglob("*.partial"))


@pytest.mark.parametrize("moment", ["'shutil', 'copyfile', 3", "'pathlib:Path', 'write_bytes', 3"])
def test_a_kill_during_import_leaves_whole_files_only(home, small_sample, moment):
    code = f"die_after({moment}); import_paths(Home.locate(), [Path({str(small_sample)!r})])"
    assert run(home, code).returncode == -signal.SIGKILL
    store = RawStore(home)
    assert 0 < len([store.path(record) for record in store.records()]) < 6
    assert len(RawStore(fill(home, small_sample)).records()) == 6


def test_a_full_disk_while_building(small_home):
    before = published(small_home, TOTAL)
    small_home.settings_file.write_text("[completion]\nmax_lag = 9")
    limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))"
    result = run(small_home, f"{limit}; build(Home.locate())")
    assert "Check the disk's free space" in result.stderr
    assert published(small_home, TOTAL) == before
    build(small_home)
    assert published(small_home, "SELECT max(lag) FROM completion_factors") == [(9,)]


def fill_the_disk(monkeypatch):
    def copy_a_part(source, target):
        Path(target).write_bytes(Path(source).read_bytes()[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copyfile", copy_a_part)


def test_a_full_disk_while_publishing(small_home, monkeypatch):
    small_home.settings_file.write_text(PORTFOLIO)
    with monkeypatch.context() as patch:
        fill_the_disk(patch)
        with pytest.raises(StoreError, match="could not be published: No space left"):
            build(small_home)
    assert not has_portfolio(small_home)
    assert not status(small_home).published
    assert build(small_home) == []
    assert has_portfolio(small_home)


def test_a_full_disk_while_importing(home, small_sample, monkeypatch):
    fill_the_disk(monkeypatch)
    outcomes = import_paths(home, [small_sample / "weekly"])
    assert all(item.outcome == "refused" and "No space left" in item.message for item in outcomes)
    assert RawStore(home).records() == list((home.raw / "files").iterdir()) == []


@pytest.mark.parametrize(
    "damage",
    [
        lambda home: home.database.unlink(),
        lambda home: overwrite(home.database.resolve(), 0, b"x" * 20_000),
        lambda home: rot(home.database.resolve()),
        lambda home: work_path(home).unlink(),
        lambda home: work_path(home).write_bytes(b""),
        lambda home: overwrite(work_path(home), 0, b"x" * 20_000),
        lambda home: work_path(home).write_bytes(work_path(home).read_bytes()[:300_000]),
    ],
    ids=["link deleted", "copy corrupt", "copy rotten", "work deleted", "work empty", "work corrupt", "work cut short"],
)
def test_one_lost_database_is_restored_from_the_other(small_home, damage):
    before = published(small_home, TOTAL)
    damage(small_home)
    assert build(small_home) == []
    assert published(small_home, TOTAL) == before


def test_damage_deep_in_the_database_is_never_published(small_home):
    before = published(small_home, TOTAL)
    with duckdb.connect(work_path(small_home)) as connection:
        sql = "SELECT max(block_id) FROM pragma_storage_info('store.us_lines_rows')"
        block = connection.sql(sql).fetchall()[0][0]
    overwrite(work_path(small_home), 3 * 4096 + block * 2**18 + 100, b"x" * 1000)
    small_home.settings_file.write_text(PORTFOLIO)
    build(small_home)
    assert published(small_home, TOTAL) == before
    assert has_portfolio(small_home)


def test_with_every_database_gone_the_raw_files_rebuild_it(small_home):
    before = published(small_home, TOTAL)
    shutil.rmtree(small_home.store)
    assert build(small_home)
    assert published(small_home, TOTAL) == before


def test_an_altered_raw_file_is_named_and_importing_the_original_mends_it(home, small_sample):
    store = RawStore(fill(home, small_sample))
    record = store.records()[-1]
    overwrite(store.path(record), 500, b"9")
    assert f"{record.origin} is damaged" in mortality(home, "status").stdout
    with pytest.raises(StoreError, match=f"{record.origin} is damaged"):
        build(home, only=[weekly_deaths])
    assert build(fill(home, small_sample), only=[weekly_deaths])


def test_lost_raw_files_do_not_take_their_results_with_them(small_home):
    before = published(small_home, TOTAL)
    shutil.rmtree(small_home.raw)
    with pytest.raises(StoreError, match="are gone"):
        build(small_home)
    assert published(small_home, TOTAL) == before


def test_a_database_from_a_newer_version_is_refused_untouched(small_home):
    with duckdb.connect(work_path(small_home)) as connection:
        connection.execute("UPDATE store.format SET version = version + 1")
    content = work_path(small_home).read_bytes()
    with pytest.raises(StoreError, match="written by a newer mortality-assets"):
        build(small_home)
    assert work_path(small_home).read_bytes() == content


def test_a_raw_record_from_a_newer_version_is_refused(small_home):
    record = next((small_home.raw / "catalog").iterdir())
    record.write_text(json.dumps({"format_version": 99}))
    with pytest.raises(StoreError, match="written by a newer mortality-assets"):
        build(small_home)


def test_a_migration_step_runs_once_and_keeps_the_results(small_home, monkeypatch):
    monkeypatch.setattr(migrations, "STEPS", (*migrations.STEPS, "ALTER TABLE store.entries ADD later INTEGER"))
    assert build(small_home) == build(small_home) == []
    with duckdb.connect(work_path(small_home)) as connection:
        assert connection.sql("FROM store.format").fetchall() == [(len(migrations.STEPS),)]


def test_where_links_are_not_allowed_a_copy_is_published(small_home, monkeypatch):
    def refuse(*arguments):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    small_home.settings_file.write_text(PORTFOLIO)
    build(small_home)
    assert not small_home.database.is_symlink()
    assert has_portfolio(small_home)
    assert status(small_home).published


def test_an_analysts_leftover_log_is_not_replayed_onto_new_results(small_home):
    small_home.database.resolve().chmod(0o600)
    code = "import duckdb; c = duckdb.connect(Home.locate().database); c.execute('DELETE FROM releases'); os._exit(0)"
    assert run(small_home, code).returncode == 0
    build(small_home)
    assert published(small_home, "SELECT count(*) FROM releases") == [(4,)]
    assert query(small_home, "FROM releases").height == 4
