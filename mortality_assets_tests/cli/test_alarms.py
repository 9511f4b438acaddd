"""A failed check of severity error reaches whoever reads a result that rests on it, and nobody else."""

import io
import re
import shutil
import zipfile

import pytest
import typer

from mortality_assets.cli import build as build_command
from mortality_assets.cli import sql as sql_command
from mortality_assets.engine import build
from mortality_assets.home import Home
from mortality_assets.report import page, workbook
from mortality_assets.report.blocks import Table, Text
from mortality_assets.report.compose import compose
from mortality_assets.store.query import query
from mortality_assets_tests.report.reading import blocks
from mortality_assets_tests.support import SMALL, fill

DAMAGED = SMALL.releases[2]
CHECK = "plausible_counts"


@pytest.fixture(scope="module")
def damaged_home(small_sample, once):
    """The third of its four simulated releases has lost a digit of each count of one week."""

    def make(folder):
        files = shutil.copytree(small_sample, folder / "files")
        (path,) = files.rglob(f"*{DAMAGED}.csv")
        path.write_text(re.sub(r"(02/15/2020,.*)\d,\d+$", r"\1,0", path.read_text(), flags=re.MULTILINE))
        build(fill(Home(folder / "home"), files))

    return Home(once("damaged_home", make) / "home")


@pytest.fixture(autouse=True)
def _at_home(damaged_home, monkeypatch):
    monkeypatch.setenv("MORTALITY_HOME", str(damaged_home.root))


def test_a_failure_follows_the_lineage_into_later_releases_that_learn_from_it(damaged_home):
    def releases(asset):
        sql = "SELECT release_date FROM results_in_doubt WHERE asset = ? AND check_name = ? ORDER BY 1"
        return query(damaged_home, sql, [asset, CHECK])["release_date"].to_list()

    assert releases("weekly_deaths") == [DAMAGED]
    assert releases("actual_to_expected") == list(SMALL.releases[2:])
    assert releases("population") == []


def test_build_says_so_last_and_strict_makes_it_the_exit_code(capsys):
    build_command.command()
    said = capsys.readouterr().err
    assert CHECK in said
    assert "2020-02-15" in said
    assert said.splitlines()[-1].startswith("Do not quote")
    with pytest.raises(typer.Exit) as stop:
        build_command.command(strict=True)
    assert stop.value.exit_code == 1
    capsys.readouterr()
    build_command.command(release=SMALL.releases[1], strict=True)
    assert "ERROR" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("sql", "tainted"),
    [
        ("SELECT excess FROM excess_interval()", True),
        (f"SELECT excess FROM excess_interval('{SMALL.releases[1]}')", False),
        ("SELECT excess FROM excess()", True),
        (f"SELECT excess FROM excess(release := '{SMALL.releases[1]}')", False),
        ("SELECT sum(estimate) FROM estimated_deaths WHERE panel = 'us'", True),
        ("SELECT sum(deaths) FROM weekly_deaths", True),
        ("SELECT sum(deaths) FROM latest.weekly_deaths", False),
        ("SELECT count(*) FROM population", False),
    ],
)
def test_sql_names_the_check_and_keeps_its_output_clean(capsys, sql, tainted):
    sql_command.command(sql, as_csv=True)
    printed = capsys.readouterr()
    assert (CHECK in printed.err) == tainted
    assert len(printed.out.splitlines()) == 2


def test_the_page_and_each_sheet_name_the_check_beside_the_results(damaged_home):
    report = compose(damaged_home)
    first = report.sections[0].blocks[0]
    assert first.warning
    assert "The check us_counts:plausible_" in first.words
    assert first.words.partition(":")[0] in page.render(report)
    assert all(CHECK in " ".join(table.warnings) for table in blocks(report, Table, "ages"))
    assert not any(table.warnings for table in blocks(report, Table, "sources"))
    assert CHECK in zipfile.ZipFile(io.BytesIO(workbook.render(report))).read("xl/sharedStrings.xml").decode()
    assert not any(CHECK in text.words for text in blocks(compose(damaged_home, SMALL.releases[1]), Text))
