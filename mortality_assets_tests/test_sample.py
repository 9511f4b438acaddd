from datetime import timedelta

import polars as pl
import pytest

from mortality_assets.sample.simulation import Simulation
from mortality_assets.store.query import query


def test_the_pipeline_recovers_the_simulated_truth(sample_home, simulation):
    """The chain ladder learns from the sample alone. The nowcast starts from CDC's real curve, whose tail is longer."""
    sql = "FROM ae_by_baseline(completed_by := 'chain_ladder') WHERE baseline = 'trend_5y'"
    row = query(sample_home, sql).row(0, named=True)
    truth = simulation.truth.filter(pl.col("week_end").is_between(row["first_week_end"], row["last_week_end"]))
    assert row["actual"] == pytest.approx(truth["all"].sum(), rel=0.002)
    assert row["covid"] == pytest.approx(truth["covid"].sum(), rel=0.01)
    assert row["expected"] == pytest.approx(truth["expected"].sum(), rel=0.003)
    days = [row["first_week_end"] - timedelta(days=6), row["last_week_end"]]
    nowcast = query(sample_home, "FROM excess(since := ?, until := ?, panel := 'us')", days).row(0, named=True)
    assert nowcast["actual_lower_95"] < truth["all"].sum() < nowcast["actual_upper_95"]


def test_the_sample_is_labelled_simulated(sample_home):
    assert query(sample_home, "SELECT DISTINCT simulated FROM releases").rows() == [(True,)]
    assert query(sample_home, "SELECT DISTINCT credit FROM input_files").rows() == [("Simulated by mortality-assets",)]


def test_a_release_depends_on_the_seed_and_not_on_the_other_releases(simulation):
    release = simulation.releases[2]
    assert Simulation(releases=(release,)).reported(release).equals(simulation.reported(release))
    assert not Simulation(seed=1).reported(release).equals(simulation.reported(release))
