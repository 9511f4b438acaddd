import shutil
from dataclasses import replace
from datetime import date, timedelta

import pytest
from typer import Typer
from typer.testing import CliRunner

from mortality_assets.cli import import_
from mortality_assets.engine import importing
from mortality_assets.engine.importing import import_paths
from mortality_assets.engine.shelf import read_stored
from mortality_assets.sources.decoding import limits
from mortality_assets.store.raw import RawStore
from mortality_assets_tests.sources.saving import SAVINGS, Table, dated, workbook, zipped


@pytest.fixture(scope="module")
def releases(sample):
    return sorted((sample / "weekly").iterdir())


@pytest.fixture(scope="module")
def release(releases):
    return Table.read(releases[0])


@pytest.fixture
def save(tmp_path):
    def write(name, content):
        path = tmp_path / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def take(home):
    """Imports one file of one table."""

    def run(path, **options):
        (item,) = import_paths(home, [path], **options)
        return item

    return run


def outcomes(items):
    return [item.outcome for item in items]


def test_a_file_is_kept_byte_for_byte_and_read_again_without_its_name(home, save, take, release, simulation):
    path = save("export.dat", SAVINGS["xlsx"](release))
    item = take(path)
    assert (item.outcome, item.dataset, item.as_of) == ("stored", "vsak-wrfu", simulation.releases[0])
    store = RawStore(home)
    (record,) = store.records()
    assert store.path(record).read_bytes() == path.read_bytes()
    assert read_stored(store, record).frame.height == 2 * len(release.rows)


def test_the_same_content_in_another_form_is_a_no_op(home, save, take, release):
    take(save("first.csv", release.text()))
    before = sorted(home.raw.rglob("*"))
    for form in ("bom_and_crlf", "german", "xlsx", "json"):
        assert take(save(form, SAVINGS[form](release)), replace=True).outcome == "unchanged"
    assert sorted(home.raw.rglob("*")) == before


def test_different_content_needs_replace_which_keeps_the_old_file(home, save, take, release):
    first = save("first.csv", release.text())
    second = save("second.csv", release.with_cell(0, "Total Deaths", "99999").text())
    take(first)
    refusals = import_paths(home, [second, shutil.copy(second, second.with_name("copy.csv"))])
    assert all("deaths 99999" in item.message and "--replace" in item.message for item in refusals)
    assert take(second, replace=True).outcome == "replaced"
    store = RawStore(home)
    assert [record.origin for record in store.in_force()] == [str(second)]
    assert store.path(store.records()[0]).read_bytes() == first.read_bytes()
    assert (take(first).outcome, take(first, replace=True).outcome) == ("refused", "replaced")


def test_replace_does_not_choose_between_two_files_of_one_import(home, save, release):
    save("a.csv", release.text())
    folder = save("b.csv", release.with_cell(0, "Total Deaths", "99999").text()).parent
    first, second = import_paths(home, [folder], replace=True)
    assert (first.outcome, second.outcome) == ("stored", "refused")
    assert "a.csv, in this same import" in second.message


def test_as_of_dates_only_the_files_that_carry_no_date(save, take, release, simulation):
    day, undated = simulation.releases[0], save("undated.csv", release.without("Data as of").text())
    assert "--as-of" in take(undated).message
    assert "cannot be as of" in take(undated, as_of=day - timedelta(days=7)).message
    assert "truncated or misdated" in take(undated, as_of=day + timedelta(days=7)).message
    assert (take(undated, as_of=day).outcome, take(undated, as_of=day).as_of) == ("stored", day)
    item = take(save("dated.csv", release.text()), as_of=date(2022, 1, 5))
    assert (item.outcome, item.as_of) == ("unchanged", day)


def test_a_release_from_the_future_is_refused(save, take, release):
    assert "in the future" in take(save("a.csv", dated(release, lambda d: d + timedelta(weeks=5000)).text())).message


def test_simulated_data_is_refused_by_a_real_home_however_it_travels(save, take, release, releases):
    take(save("real.csv", release.text()))
    content = releases[1].read_bytes()
    for path in (
        releases[1],
        save(releases[1].name, content),
        save("named.zip", zipped({f"weekly/{releases[1].name}": content})),
        save("marked.zip", zipped({"sample/SIMULATED": "Simulated", "sample/weekly/a.csv": content})),
    ):
        assert "it is simulated data, and this home holds real data" in take(path).message


def test_real_data_is_refused_by_a_simulated_home(save, take, release, releases):
    take(releases[1])
    assert "it is real data, and this home holds simulated data" in take(save("real.csv", release.text())).message


def test_bad_files_stop_no_good_one_and_set_the_exit_status(home, save, release, releases, tmp_path):
    save("a_cut.csv", release.text()[:-300])
    save("b_page.csv", "<!DOCTYPE html><html>Not found</html>")
    save("c_other.csv", "name,price\ntea,3\n")
    for clutter in ("README.md", ".DS_Store", "~$book.xlsx"):
        save(clutter, "no input")
    good = save("d_good.csv", releases[1].read_bytes())
    (tmp_path / "empty").mkdir()
    app = Typer()
    app.command()(import_.command)
    result = CliRunner().invoke(app, [*map(str, (tmp_path / "empty", tmp_path / "gone.csv", good.parent))])
    assert result.exit_code == 1
    assert "5 refused, 1 stored" in result.stdout
    for words in ("a_cut.csv", "truncated", "web page", "name, price", "holds no files", "No such file"):
        assert words in " ".join(result.stderr.split())
    assert [record.origin for record in RawStore(home).records()] == [str(good)]
    assert CliRunner().invoke(app, [str(good)]).exit_code == 0


def test_a_fault_in_a_reader_stops_no_other_file(home, save, release, monkeypatch):
    recognise = importing.recognise
    monkeypatch.setattr(importing, "recognise", lambda d: recognise(d) if d.has("sex") else 1 / 0)
    items = import_paths(home, [save("a.csv", "x,y\n1,2\n"), save("b.csv", release.text())])
    assert outcomes(items) == ["refused", "stored"]
    assert "ZeroDivisionError" in items[0].message


def test_each_table_of_an_archive_has_its_own_outcome(home, save, release, releases):
    members = {"a.csv": release.text(), "b.csv": replace(release, rows=[]).text(), "c.csv": releases[1].read_bytes()}
    assert outcomes(import_paths(home, [save("all.zip", zipped(members))])) == ["stored", "refused", "stored"]
    store = RawStore(home)
    assert len({read_stored(store, record).frame.height for record in store.records()}) == 2


def test_notes_beside_the_data_in_a_workbook_are_skipped(home, save, release):
    notes = {"Notes": [["Downloaded by me"]]}
    assert outcomes(import_paths(home, [save("a.xlsx", workbook(notes))])) == ["refused"]
    both = save("b.xlsx", workbook({**notes, "Data": release.grid()}))
    assert outcomes(import_paths(home, [both])) == ["stored", "skipped"]


def test_a_file_past_the_limit_is_refused_unread(tmp_path, take, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    monkeypatch.delattr(importing, "sha256")
    assert "past the limit of 2,000,000,000 bytes" in take(tmp_path / "huge.csv").message
