import gzip
import hashlib
import io
import zipfile
from dataclasses import replace
from datetime import date

import pytest
import typer

from mortality_assets.cli import pull as cli
from mortality_assets.engine.shelf import Shelf
from mortality_assets.pull import files
from mortality_assets.pull.run import pull
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.writers.weekly import release_table
from mortality_assets.settings.pull import PullSettings
from mortality_assets_tests.support import fill

VINTAGE = "nc-est2019-agesex-res.csv"


def outcome(home, service, name):
    return next(result for result in pull(home, services=[service]) if result.item.name == name)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as bundle:
        for name, text in members.items():
            bundle.writestr(name, text)
    return content.getvalue()


@pytest.fixture
def pinned(publishers, short, monkeypatch):
    """One simulated release in the archive, at a path that needs quoting."""
    day = short.releases[0]
    body = publishers.files["a/b/c0ffee/Raw Data/#1.csv"] = release_table(short.reported(day), day).write_csv().encode()
    row = {"name": f"vsak-wrfu {day}", "repository": "a/b", "commit": "c0ffee", "path": "Raw Data/#1.csv"}
    monkeypatch.setattr(files, "archive", lambda: [row | {"sha256": hashlib.sha256(body).hexdigest()}])
    return body


@pytest.fixture
def census(publishers, short, tmp_path):
    (path,) = (write_sample(short, tmp_path / "sample", only=["population"]) / "population").iterdir()
    publishers.files[VINTAGE] = path.read_bytes()
    return path.read_bytes()


def test_an_archived_file_with_a_wrong_hash_is_not_stored(home, publishers, pinned, short):
    publishers.fault = lambda request, reply: replace(reply, body=pinned.replace(b"\n", b"\r\n"))
    assert "not the one that was pinned" in pull(home, services=["archive"])[0].problem
    assert not Shelf(home).records
    publishers.fault = lambda request, reply: reply
    assert not pull(home, services=["archive"])[0].problem
    assert Shelf(home).releases == [short.releases[0]]


def test_a_release_that_the_home_has_is_not_fetched_from_the_archive(home, publishers, pinned, release):
    release(0)
    pull(home, services=["cdc"])
    assert pull(home, services=["archive"]) == []


def test_a_file_is_downloaded_once_even_if_it_added_nothing(home, publishers, census, tmp_path):
    (tmp_path / "by_hand.gz").write_bytes(gzip.compress(census))
    fill(home, tmp_path / "by_hand.gz")
    assert [table.outcome for table in outcome(home, "census", VINTAGE).tables] == ["unchanged"]
    assert not outcome(home, "census", VINTAGE).tables
    assert sum(request.path.endswith(VINTAGE) for request in publishers.requests) == 1


@pytest.mark.parametrize("framed", [True, False])
def test_a_file_that_lost_its_last_digits_is_not_stored(home, publishers, census, framed):
    publishers.fault = lambda request, reply: replace(reply, cut=3, framed=framed) if reply.status == 200 else reply
    assert "cut off" in outcome(home, "census", VINTAGE).problem
    assert not Shelf(home).records


def test_a_refused_file_is_downloaded_afresh_next_time(home, publishers, census):
    publishers.files[VINTAGE] = b"moved,to\nsomewhere,else\n"
    assert "not a known kind of input" in outcome(home, "census", VINTAGE).problem
    publishers.files[VINTAGE] = census
    assert not outcome(home, "census", VINTAGE).problem


@pytest.mark.parametrize(
    ("body", "cause"), [(zipped({"other.csv": "a"}), "no longer holds"), (b"PK\x03\x04 half", "cannot be unpacked")]
)
def test_a_changed_un_archive_is_reported(home, publishers, body, cause):
    publishers.files["WPP2019-CSV-data.zip"] = body
    assert cause in pull(home, services=["un"])[0].problem


def test_real_files_of_the_un_jhu_and_the_census_are_accepted(data, home, publishers):
    for path in (*data.glob("jhu/*"), *data.glob("us/population/*"), *data.glob("*/[ns]c-est*")):
        unpack = gzip.decompress if path.suffix == ".gz" else bytes
        publishers.files[path.name.removesuffix(".gz")] = unpack(path.read_bytes())
    tables = [
        data / "world/wpp2019_population_2020.csv.gz",
        data / "forms/wpp/WPP2019_Life_Table_Medium_excerpt.csv.gz",
    ]
    members = {name: gzip.decompress(path.read_bytes()) for name, path in zip(files.UN_TABLES, tables, strict=True)}
    publishers.files["WPP2019-CSV-data.zip"] = zipped(members | {"WPP2019_Fertility_by_Age.csv": "not,wanted\n"})
    results = pull(publishers.configure(home, census_vintages=[2024]), services=["census", "jhu", "un"])
    assert [result.problem for result in results if result.problem] == []
    assert {"un_population", "un_life_tables", "jhu_deaths", "census_state_population"} < {
        record.dataset for record in Shelf(home).records
    }


def test_the_pinned_hashes_are_those_of_the_real_files(data):
    paths = [*data.glob("us/weekly/*"), *data.glob("forms/weekly/2022*"), *data.glob("states/**/*.gz")]
    paths += data.glob("today/releases/*")
    names = {}
    for path in paths:
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        names[hashlib.sha256(content).hexdigest()] = path.name
    for row in files.archive():
        last_word = row["name"].split()[-1]
        assert last_word in names[row["sha256"]] or last_word.replace("-", "_") in names[row["sha256"]]
    assert {path.name for path in data.glob("today/releases/*")} <= {names[row["sha256"]] for row in files.archive()}


@pytest.mark.parametrize(
    ("day", "folders"),
    [
        (date(2026, 12, 23), {"2020-2024", "2020-2025"}),
        (date(2027, 6, 30), {"2020-2024", "2020-2025"}),
        (date(2027, 7, 1), {"2020-2025", "2020-2026"}),
        (date(2032, 7, 1), {"2020-2030", "2030-2031"}),
    ],
)
def test_the_census_vintages_follow_the_date(on_day, day, folders):
    on_day(day)
    urls = [item.url for item in files.items(PullSettings(), stored=()) if item.guessed]
    assert len(urls) == 4 and {url.split("/datasets/")[1].split("/")[0] for url in urls} == folders


def test_vintages_named_in_the_settings_add_to_the_newest_and_only_they_must_exist(home, publishers, on_day):
    on_day(date(2028, 8, 1))
    results = pull(publishers.configure(home, census_vintages=[2024, 2025]), services=["census"])
    national = {result.item.name[6:10]: result for result in results if result.item.name.startswith("nc-est202")}
    assert [year for year, result in national.items() if result.problem] == ["2020", "2024", "2025"]
    assert [year for year, result in national.items() if "404" in result.remark] == ["2026", "2027"]


def test_what_came_is_built_despite_failures_and_again_after_the_late_downloads(
    home, pinned, release, short, monkeypatch, capsys
):
    built = []
    alarm = ["ERROR: 1 check of the data failed."]
    monkeypatch.setattr(cli, "build_with_summary", lambda home: built.append(Shelf(home).releases) or alarm)
    newest = release(2)
    with pytest.raises(typer.Exit):
        cli.command(only=["cdc", "archive"], report=False)
    assert built == [[newest], [short.releases[0], newest]]
    assert capsys.readouterr().err.endswith(f"{alarm[0]}\n")
