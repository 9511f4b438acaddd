"""A real change to code changes the version of each node that runs it. Nothing else does."""

import ast
import shutil
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

import mortality_assets
from mortality_assets import installation
from mortality_assets.engine.builder import Builder
from mortality_assets.engine.code_version import Versions
from mortality_assets.engine.fingerprints import State
from mortality_assets.engine.nodes import nodes, tables
from mortality_assets.engine.outline import outline
from mortality_assets.engine.reach import Code
from mortality_assets.engine.session import open_session
from mortality_assets.settings import Settings

PACKAGE = Path(mortality_assets.__file__).parent
DECIDE_RESULTS = tuple(f"mortality_assets.{name}" for name in ("assets", "methods", "panels", "sources", "vocabulary"))


class Edited(Code):
    """The package's source, as it would be after `edit(path, text)`."""

    def __init__(self, edit=lambda path, text: text):
        super().__init__()
        self.edit, self.statements = edit, set()

    def read(self, path):
        return self.edit(path, path.read_text(encoding="utf-8")).encode()

    def reach(self, starts):
        reached = super().reach(starts)
        self.statements |= {(statement.module, statement.digest) for statement in reached.statements}
        return reached


def all_versions(code):
    versions = Versions(code)
    return {node.name: versions.of_node(node).digest for node in nodes()}


@pytest.fixture(scope="module")
def unedited():
    return all_versions(Edited())


def changed_by(edit, unedited):
    return {name for name, version in all_versions(Edited(edit)).items() if version != unedited[name]}


def functions_run(home, monkeypatch):
    """For each node, the top-level functions and classes that run when it is computed for the newest release."""
    ran, run = defaultdict(set), Builder._run

    def traced(builder, node, *arguments):
        def note(frame, event, argument):
            ran[node].add((frame.f_globals.get("__name__", ""), frame.f_code.co_qualname.partition(".")[0]))

        previous = sys.gettrace()
        sys.settrace(note)
        try:
            return run(builder, node, *arguments)
        finally:
            sys.settrace(previous)

    monkeypatch.setattr(Builder, "_run", traced)
    with open_session(home) as session:
        for node in nodes():
            if node.sql is None:
                session.builder._compute(node, session.state.shelf.releases[-1])
    return {
        node: {(module, name) for module, name in found if module.startswith(DECIDE_RESULTS) and name in parsed(module)}
        for node, found in ran.items()
    }


@cache
def parsed(module):
    tree = ast.parse(Path(sys.modules[module].__file__).read_bytes())
    return {item.name: item for item in tree.body if isinstance(item, ast.FunctionDef | ast.ClassDef)}


def digest_before_and_after_an_edit(module, name):
    before = ast.unparse(parsed(module)[name])
    texts = before, f"{before}\n    corrected = 1"
    return [outline(text.encode(), module, "mortality_assets").defined[name][0].digest for text in texts]


def test_changing_each_method_in_turn_changes_every_node_that_runs_it(sample_home, home, monkeypatch):
    shutil.copytree(sample_home.root, home.root, symlinks=True)
    ran = functions_run(home, monkeypatch)
    digests = {function: digest_before_and_after_an_edit(*function) for function in set().union(*ran.values())}
    assert len(digests) > 300
    code, missed = Edited(), []
    for node, functions in ran.items():
        code.statements = set()
        Versions(code).of_node(node)
        for module, name in functions:
            before, after = digests[module, name]
            if before == after or (module, before) not in code.statements:
                missed.append(f"{node.name} runs {module}.{name}")
    assert missed == []


def test_comments_docstrings_and_layout_change_nothing(unedited):
    def rewrite(path, text):
        if path.suffix != ".py":
            return text.replace("\n", "\r\n")
        tree = ast.parse(text)
        for node in ast.walk(tree):
            if isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef):
                node.body.insert(0, ast.Expr(ast.Constant("Another docstring.")))
        return f"# A comment.\n{ast.unparse(tree)}"

    assert changed_by(rewrite, unedited) == set()


def test_a_method_a_constant_and_a_data_file_change_their_own_tables(unedited):
    edits = {
        "seasonal_arima.py": lambda text: f"{text}\nprint()",
        "leavitt_appendix_b.csv": lambda text: f"{text}1",
        "census.py": lambda text: f"{text}\nprint()",
        "weeks.py": lambda text: f"{text}\nNOBODY_READS_THIS = 1",
    }
    changed = changed_by(lambda path, text: edits.get(path.name, str)(text), unedited)
    assert {"sarima_fits", "us_factors", "population"} <= changed
    assert not changed & {"us_counts", "us_lines", "monthly_history", "cause_fits", "actual_to_expected"}


def test_an_upgrade_of_a_library_changes_the_tables_that_use_it(unedited, monkeypatch):
    real = installation.library_version
    monkeypatch.setattr(installation, "library_version", lambda name: real(name) + ".1" * (name in ("scipy", "duckdb")))
    changed = changed_by(lambda path, text: text, unedited)
    assert {"sarima_fits", *(name for name, table in tables().items() if table.sql)} <= changed
    assert "us_counts" not in changed


def test_a_key_that_only_checks_read_makes_only_them_stale(small_home):
    with open_session(small_home) as session:
        state = State(session.state.shelf, Settings({"baseline": {"max_years_carried": 9}}), session.state.ledger)
    assert {name.partition(":")[2] for name in state.stale()} == {"not_carried_too_far"}
