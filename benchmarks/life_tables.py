"""The compute that a new release adds for the indicators and life tables of all places."""

import tempfile
import time
from datetime import date
from pathlib import Path
from statistics import median

from benchmarks.figure import DATA, Figure
from mortality_assets.assets.excess import actual_to_expected
from mortality_assets.assets.places import country_demography, place_deaths, place_demography
from mortality_assets.engine.importing import import_paths
from mortality_assets.engine.nodes import tables
from mortality_assets.engine.session import Session, open_session
from mortality_assets.home import Home
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation

_PAPER = date(2020, 9, 4)


def _import(home: Home, folder: Path) -> str:
    if not DATA.is_dir():
        writers = ["world", "covid_by_age", "weekly", "history", "population"]
        import_paths(home, [write_sample(Simulation(), folder, only=writers)])
        return "simulated"
    weekly = [file for file in (DATA / "us" / "weekly").iterdir() if "2020-12-30" <= file.stem <= "2021-02-03"]
    others = [DATA / name for name in ("jhu", "forms/covid_by_age", "us/history", "us/population")]
    import_paths(home, [DATA / "world", *weekly, *others], as_of=_PAPER)
    return "real"


def _compute(session: Session, release: date) -> float:
    start = time.process_time()
    for table in tables().values():
        if table.group == "life_tables":
            session.builder.ensure(table, release)
    return time.process_time() - start


def _upstream(session: Session, releases: list[date]) -> None:
    for table in (actual_to_expected, country_demography, place_demography):
        session.materialise(table, releases)


def run() -> list[Figure]:
    """Three releases in one build, which parses each file once, and three in a build each, as new weeks come."""
    with tempfile.TemporaryDirectory() as folder:
        home = Home(Path(folder) / "home")
        kind = _import(home, Path(folder) / "sample")
        with open_session(home) as session:
            releases = session.state.shelf.releases[-6:]
            _upstream(session, releases)
            together = [_compute(session, release) for release in releases[:3]]
            session.results.commit()
            places = session.results.frame(place_deaths, session.state.ledger[place_deaths.name, releases[0]])
        alone = []
        for release in releases[3:]:
            with open_session(home) as session:
                _upstream(session, [release])
                alone.append(_compute(session, release))
    work = f"Indicators and life tables of {places['place_id'].n_unique()} {kind} places"
    figures = {"per release of a backfill": median(together), "for a new release, with parsing": median(alone)}
    return [Figure(f"{work}, {how}", f"{cpu:.2f} s of CPU", "under 1 s", cpu < 1) for how, cpu in figures.items()]
