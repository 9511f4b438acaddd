"""What one more weekly release by state adds to the database."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figure import DATA, Figure
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.home import Home
from mortality_assets.store.query import query

_AT_FIRST = 6


def run() -> list[Figure]:
    """Real releases in a row, the later ones built one at a time, as after a weekly pull."""
    releases = sorted((DATA / "today" / "releases").glob("muzy-jte6_2022-*"))
    if not releases:
        print("storage needs the real data, which is absent")
        return []
    reference = [path for path in (DATA / "states").iterdir() if path.is_file()]
    with TemporaryDirectory() as name:
        home = Home(Path(name))
        sizes = [_sizes(home, [*reference, DATA / "us" / "history", DATA / "us" / "population", *releases[:_AT_FIRST]])]
        sizes += [_sizes(home, [release]) for release in releases[_AT_FIRST:]]
    added = len(sizes) - 1
    on_disk, in_use = ((last - first) / added / 1e6 for first, last in zip(sizes[0], sizes[-1], strict=True))
    measured = f"{on_disk:.2f} MB of file, {in_use:.2f} MB of it in use"
    return [Figure(f"A further release by state, the mean of {added}", measured, "at most 0.5 MB", on_disk <= 0.5)]


def _sizes(home: Home, paths: list[Path]) -> tuple[int, int]:
    if refused := [item.message for item in import_paths(home, paths) if item.outcome == "refused"]:
        raise RuntimeError("\n".join(refused))
    build(home)
    in_use = query(home, "SELECT max(used_blocks * block_size) FROM pragma_database_size()").item()
    return home.database.stat().st_size, in_use
