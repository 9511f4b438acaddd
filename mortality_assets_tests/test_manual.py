"""The manual's queries and commands run as written, on simulated data, and its links lead somewhere.

`pull` and `ui` are only parsed here: `pull/` and `automation/` run them against servers. Docker's commands are not run.
"""

import re
import shlex
import sys
from datetime import date
from pathlib import Path

import polars as pl
import pytest
import typer

from mortality_assets import cli
from mortality_assets.home import Home
from mortality_assets.store.query import query

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
}
NEED_A_SERVER = ("pull", "ui")
CHANGE_THE_HOME = ("docs/own-data.md", "docs/deployment.md")
REAL_COUNTRIES = re.compile("'(Germany|Peru)'")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def commands(page):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    return [words for words in lines if words and words[0] in ("mortality", "export")]


QUERIES = [
    statement.strip()
    for page in PAGES
    for block in blocks(page, "sql")
    for statement in re.sub("--.*", "", block).split(";")
    if statement.strip() and page != "docs/cookbook.md"  # Its recipes have a test of their own.
]


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(words):
        monkeypatch.setattr(sys, "argv", [*words, "--help"] if words[1] in NEED_A_SERVER else words)
        with pytest.raises(SystemExit) as stop:
            cli.main()
        assert stop.value.code == 0, words
        if words[1] in NEED_A_SERVER:
            typer.main.get_command(cli.app).commands[words[1]].make_context(words[1], words[2:])

    return run


@pytest.mark.parametrize("sql", QUERIES)
def test_a_query_has_an_answer(sample_home, sql):
    assert query(sample_home, REAL_COUNTRIES.sub("'XAA'", sql)).height


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page) and page not in CHANGE_THE_HOME])
def test_a_pages_commands_run(page, run, sample_home, monkeypatch):
    monkeypatch.setattr(Home, "locate", lambda demo=False: sample_home)
    for words in commands(page):
        if words[0] == "mortality":
            run(words)


def test_ones_own_file_is_imported_built_queried_backed_up_and_restored(run, home, tmp_path, monkeypatch, capsys):
    months = pl.date_range(date(2021, 1, 1), date(2026, 10, 1), "1mo", eager=True)
    pl.DataFrame({"month": months, "deaths": 1000}).write_csv(tmp_path / "deaths.csv")
    for words in (words for page in CHANGE_THE_HOME for words in commands(page)):
        if words[0] == "export":
            monkeypatch.setenv(*words[1].split("="))
        else:
            run(words)
    assert Home.locate() != home
    assert query(Home.locate(), "FROM excess(since := '2025-01-01', until := '2025-12-31')")["actual"].item() == 12_000


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_a_file_and_a_heading(page):
    for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert heading in {re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles}, heading
