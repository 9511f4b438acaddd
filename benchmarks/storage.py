"""What one more weekly release by state adds to the database."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figure import DATA, Figure
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.home import Home

_AT_FIRST = 6


def run() -> list[Figure]:
    """Real releases in a row: in a home built at once, and in one built a release at a time, as after weekly pulls.

    The second also gains slack, because DuckDB writes new blocks before it frees old ones, and later reuses them.
    """
    releases = sorted((DATA / "today" / "releases").glob("muzy-jte6_2022-*"))
    if not releases:
        print("storage needs the real data, which is absent")
        return []
    reference = [path for path in (DATA / "states").iterdir() if path.is_file()]
    reference += [DATA / "us" / "history", DATA / "us" / "population"]
    with TemporaryDirectory() as name:
        weekly = Home(Path(name, "weekly"))
        first = _size(weekly, [*reference, *releases[:_AT_FIRST]])
        grown = [_size(weekly, [release]) for release in releases[_AT_FIRST:]]
        at_once = _size(Home(Path(name, "at_once")), [*reference, *releases])
    work = f"A further release by state, the mean of {len(grown)}"
    each, with_slack = ((last - first) / len(grown) for last in (at_once, grown[-1]))
    sizes = ", ".join(f"{size:.0f}" for size in (first, *grown))
    return [
        Figure(f"{work}, built at once", f"{each:.2f} MB", "at most 0.5 MB", each <= 0.5),
        Figure(f"{work}, built weekly", f"{with_slack:.2f} MB (files of {sizes})", "at most 0.5 MB", with_slack <= 0.5),
    ]


def _size(home: Home, paths: list[Path]) -> float:
    """The database's megabytes, once these files are built too."""
    if refused := [item.message for item in import_paths(home, paths) if item.outcome == "refused"]:
        raise RuntimeError("\n".join(refused))
    build(home)
    return home.database.stat().st_size / 1e6
