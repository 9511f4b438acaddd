"""Lists the names that the importable version of the package offers. It runs on released versions too.

python surface.py FOLDER    builds a small simulated home in FOLDER/home, and writes FOLDER/surface.json
"""

import importlib
import inspect
import json
import pkgutil
import sys
from datetime import date
from pathlib import Path

OFFERED = ("methods", "assets", "settings", "graph", "vocabulary", "home", "errors", "store.query", "sources.base")
ALSO = ("engine:build", "engine.importing:import_paths")
WRITERS = ("weekly", "history", "population", "states", "causes", "migration")


def find(path):
    module, name = path.split(":")
    return getattr(importlib.import_module(f"mortality_assets.{module}"), name)


def parameters(thing):
    """Each parameter's name, whether it can be given by position, and whether it must be given."""
    try:
        listed = inspect.signature(getattr(thing, "function", thing)).parameters.values()
    except (TypeError, ValueError):
        return []
    named = [p for p in listed if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return [[p.name, p.kind != p.KEYWORD_ONLY, p.default is p.empty] for p in named]


def python_names():
    import mortality_assets

    found = {path: parameters(find(path)) for path in ALSO}
    for info in pkgutil.walk_packages(mortality_assets.__path__, "mortality_assets."):
        short = info.name.removeprefix("mortality_assets.")
        if f"{short}.".startswith(tuple(f"{root}." for root in OFFERED)):
            for name, thing in vars(importlib.import_module(info.name)).items():
                function = getattr(thing, "function", thing)
                if not name.startswith("_") and callable(function) and getattr(function, "__module__", "") == info.name:
                    found[f"{short}:{name}"] = parameters(thing)
    return found


def words(home):
    """Assets and their checks, settings, commands and their flags, columns and macros."""
    import typer

    from mortality_assets.discovery import modules
    from mortality_assets.engine.nodes import nodes
    from mortality_assets.store.query import query

    found = {f"asset or check {node.name}" for node in nodes()} | {f"setting {key}" for key in home.settings().flat()}
    for module in modules("mortality_assets.cli"):
        if hasattr(module, "command"):
            app = typer.Typer(add_completion=False)
            app.command()(module.command)
            flags = [flag for p in typer.main.get_command(app).params for flag in p.opts if flag.startswith("--")]
            found |= {f"command {module.__name__} {flag}" for flag in ["", *flags]}
    columns = "SELECT schema_name, table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal"
    found |= {f"column {' '.join(row)}" for row in query(home, f"{columns} AND schema_name <> 'store'").rows()}
    macros = "SELECT function_name, parameters FROM duckdb_functions() WHERE NOT internal AND schema_name = 'main'"
    return found | {f"macro {name} {n} {p}" for name, given in query(home, macros).rows() for n, p in enumerate(given)}


def main(folder):
    from mortality_assets.engine import build
    from mortality_assets.engine.importing import import_paths
    from mortality_assets.home import Home
    from mortality_assets.sample.files import write_sample
    from mortality_assets.sample.simulation import Simulation, wednesdays

    home = Home(folder / "home")
    simulation = Simulation(releases=wednesdays(date(2020, 12, 2), 5))
    outcomes = import_paths(home, [write_sample(simulation, folder / "sample", only=WRITERS)])
    assert {item.outcome for item in outcomes} <= {"stored", "unchanged"}
    build(home)
    (folder / "surface.json").write_text(json.dumps({"python": python_names(), "words": sorted(words(home))}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
