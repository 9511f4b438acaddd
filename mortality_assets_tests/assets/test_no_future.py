"""Importing anything that is dated later changes no table of an earlier release."""

import shutil
from dataclasses import replace
from datetime import date

from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.engine.nodes import tables
from mortality_assets.engine.session import open_session
from mortality_assets.engine.shelf import Shelf
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.weekly_history import weekly_history, write_wonder_export
from mortality_assets.sources.base import Dating
from mortality_assets.sources.registry import sources

LATER = date(2021, 9, 1)
TIMELESS = ("un_", "place_population", "place_death_rates", "jhu_places", "immigrant_", "eurostat_population")
"""The beginnings of the names of the sources that have no date, or of which a home holds one file."""


def contents(home):
    with open_session(home) as session:
        return {key: entry.content_hash for key, entry in session.state.ledger.items() if key[0] in tables()}


def test_later_files_change_no_earlier_release(sample_home, simulation, home, tmp_path):
    shutil.copytree(sample_home.root, home.root, symlinks=True)
    before, known = contents(home), Shelf(home)

    # Another seed, so that the later files also revise every earlier count.
    years = (*simulation.history_years, 2020)
    later = replace(simulation, releases=(LATER,), history_years=years, seed=simulation.seed + 1)
    folder = write_sample(later, tmp_path / "later")
    write_wonder_export(weekly_history(later, 2020), folder / "weekly_history.txt")
    import_paths(home, [folder])
    added = {record.dataset for record in Shelf(home).records if record not in known.records}
    dated = {record.dataset for record in known.records if not record.dataset.startswith(TIMELESS)}
    assert added >= dated
    assert {sources()[name].dating for name in added} == set(Dating)

    build(home, releases=known.releases)
    after = contents(home)
    assert {table for table, _ in before} == set(tables())
    assert sorted(key for key in before if after[key] != before[key]) == []
