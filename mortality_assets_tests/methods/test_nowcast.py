"""The nowcast's functions by week, sex and age, on simulated releases whose final counts are known."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from mortality_assets.methods.completion.nowcast_cells import BOUNDS
from mortality_assets.sample.replay import by_cause, replay, triangle
from mortality_assets.sample.simulation import Simulation, Wave, wednesdays
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.weeks import lag

RELEASES = wednesdays(date(2021, 7, 7), 14)
LAST = RELEASES[-1]
WAVE = Simulation(
    releases=RELEASES,
    first_week=date(2020, 10, 3),
    waves=(Wave(date(2021, 3, 2), 50, 0.2), Wave(date(2021, 9, 11), 2, 2.4)),
    backlog=0.2,
)
CELL = ["cause", "week_end", "sex", "age_group"]
TODAY, TRUTH = pl.col("data_as_of") == LAST, pl.col("truth")


@pytest.fixture(scope="module")
def reports():
    return triangle(WAVE)


@pytest.fixture(scope="module")
def usual(reports):
    return replay(reports, LAST)


def changed(reports, where, deaths):
    return reports.with_columns(deaths=pl.when(where).then(deaths).otherwise("deaths").cast(pl.Int64))


def recent(results, completion="nowcast", cause="all"):
    truth = by_cause(WAVE.truth).group_by("cause", "week_end").agg(truth=pl.sum("deaths"))
    totals = pl.concat(result.totals for result in results).filter(
        pl.col("lag") <= 8, completion=completion, cause=cause
    )
    return totals.join(truth, on=["cause", "week_end"]).sort("lag")


def error(totals):
    return (totals["estimate"] / totals["truth"] - 1).abs().mean()


def covered(totals):
    return totals.select(TRUTH.is_between("lower_95", "upper_95").mean()).item()


def assert_coherent(result):
    cells = result.cells.filter(completion="nowcast").drop_nulls("reported")
    ordered = cells.select("lower_95", "lower_50", "completed", "upper_50", "upper_95").to_numpy()
    assert np.isfinite(ordered).all()
    assert (ordered >= 0).all()
    assert (np.diff(ordered) >= 0).all()
    assert (cells["completed"] >= cells["reported"]).all()
    totals = result.totals.filter(completion="nowcast").drop_nulls("estimate")
    assert (np.diff(totals.select("lower_95", "lower_50", "estimate", "upper_50", "upper_95").to_numpy()) >= 0).all()


@pytest.mark.parametrize(
    "kept",
    [pl.lit(True), pl.col("data_as_of").is_in(RELEASES[1::3])],
    ids=["weekly", "gaps"],
)
def test_it_beats_the_chain_ladder_through_a_sudden_wave(reports, kept):
    results = [replay(reports.filter(kept), release) for release in RELEASES[7::3]]
    assert error(recent(results)) < error(recent(results, "chain_ladder"))
    assert covered(recent(results)) >= 0.88


def test_cells_sum_to_the_models_total_and_hold_their_truth(usual):
    assert_coherent(usual)
    cells = usual.cells.filter(completion="nowcast")
    sums = cells.group_by("cause", "week_end").agg(pl.sum("completed")).join(usual.covariance, on=["cause", "week_end"])
    assert sums["completed"].to_numpy() == pytest.approx(sums["estimate"].to_numpy())
    wide = cells.pivot("cause", index=CELL[1:], values="completed")
    assert (wide["covid"] <= wide["all"]).all()
    assert (
        covered(cells.filter(pl.col("lag") <= 8).join(by_cause(WAVE.truth).rename({"deaths": "truth"}), on=CELL)) > 0.9
    )


def test_an_old_week_is_its_count(usual):
    old = usual.cells.filter(pl.col("lag") > 36, completion="nowcast")
    assert old.height
    assert all((old[name] == old["reported"]).all() for name in ("completed", *BOUNDS))


def test_errors_move_together(usual):
    pairs = usual.covariance.filter(cause="all")
    assert pairs["covariance"].sum() > 3 * pairs.filter(week_end=pl.col("other_week_end"))["covariance"].sum()


def test_erratic_reporting_widens_the_intervals_of_the_newest_weeks(usual):
    calm = replay(triangle(replace(WAVE, backlog=0.01)), LAST)
    wide, narrow = (weeks["upper_95"] / weeks["lower_95"] for weeks in (recent([usual]), recent([calm])))
    assert (wide > narrow)[:3].all()


def test_the_order_of_rows_changes_nothing(reports, usual):
    again = replay(reports.sample(fraction=1, shuffle=True, seed=1), LAST)
    assert_frame_equal(again.totals, usual.totals, check_row_order=False, rel_tol=1e-7)


@pytest.mark.parametrize("share", [0, 0.002, 0.2])
def test_a_failed_first_report_is_a_delay_and_not_a_fall_in_deaths(reports, usual, share):
    result = replay(changed(reports, TODAY & (pl.col("lag") == 0), pl.col("deaths") * share), LAST)
    assert_coherent(result)
    assert recent([result])["estimate"][0] == pytest.approx(recent([usual])["estimate"][0], rel=0.1)
    assert result.cells.filter(completion="nowcast", cause="all", lag=0)["completed"].min() > 0


def test_a_fortnight_in_which_nothing_is_reported(reports):
    stalled = reports.filter(data_as_of=RELEASES[-3]).select(*CELL, stalled="deaths")
    frozen = reports.join(stalled, on=CELL, how="left")
    result = replay(changed(frozen, pl.col("data_as_of") > RELEASES[-3], pl.col("stalled").fill_null(0)), LAST)
    assert_coherent(result)
    assert error(recent([result])) < error(recent([result], "chain_ladder")) / 2


def test_a_downward_revision_is_followed(reports, usual):
    result = replay(changed(reports, TODAY & pl.col("lag").is_between(14, 30), pl.col("deaths") * 0.95), LAST)
    assert_coherent(result)
    week = result.totals.filter(completion="nowcast", cause="all", lag=25)
    assert week["estimate"].item() == pytest.approx(week["reported"].item(), rel=0.02)
    assert covered(recent([result])) == 1


def test_one_release_is_enough(reports):
    """The packaged curve of this date is far slower than the simulation, and the wave has just turned."""
    result = replay(reports.filter(TODAY), LAST)
    assert_coherent(result)
    assert covered(recent([result])) == 1


def test_an_earlier_release_of_the_same_week_is_not_learnt_from(reports):
    alone = reports.filter(TODAY)
    monday = alone.with_columns(pl.col("deaths") // 2, data_as_of=LAST - timedelta(days=2))
    assert_frame_equal(
        replay(pl.concat([monday, alone]), LAST).totals, replay(alone, LAST).totals, check_row_order=False
    )


def test_a_release_after_years_that_is_half_as_fast_as_the_packaged_curve(reports):
    late = Simulation(releases=(date(2026, 12, 16),), first_week=date(2024, 1, 6), waves=WAVE.waves)
    result = replay(pl.concat([reports, triangle(late)]), late.releases[0])
    assert_coherent(result)
    truth = late.truth.group_by("week_end").agg(truth=pl.sum("all"))
    totals = result.totals.filter(pl.col("lag") <= 8, completion="nowcast", cause="all").join(truth, on="week_end")
    assert error(totals) < 0.05


def test_a_hidden_cell_stays_null_and_barely_moves_the_others(reports, usual):
    hidden = TODAY & (pl.col("lag") == 1) & (pl.col("age_group") == "75-84") & (pl.col("sex") == "male")
    result = replay(changed(reports, hidden, None), LAST)
    assert_coherent(result)
    cells = result.cells.filter(completion="nowcast").join(usual.cells, on=["completion", *CELL], suffix="_usual")
    assert cells["completed"].is_null().equals(cells["reported"].is_null(), check_names=False)
    assert (
        cells.filter(cause="all").select((pl.col("completed") / pl.col("completed_usual") - 1).abs().max()).item()
        < 0.03
    )
    assert recent([result]).filter(lag=1).select("estimate", *BOUNDS).row(0) == (None,) * 5


@pytest.mark.parametrize("count", [None, 0])
def test_covid_counts_that_are_all_null_or_all_zero_stay_so(reports, count):
    result = replay(changed(reports, pl.col("cause") == "covid", count), LAST)
    assert_coherent(result)
    assert set(result.cells.filter(completion="nowcast", cause="covid")["completed"]) == {count}
    assert_frame_equal(recent([result]), recent([replay(reports.filter(cause="all"), LAST)]))


def test_covid_can_be_left_out_of_the_total(reports):
    unguided = replay(reports, LAST, NowcastSettings(use_covid=False))
    assert_frame_equal(recent([unguided]), recent([replay(reports.filter(cause="all"), LAST)]))
    assert covered(recent([unguided], cause="covid")) >= 0.88


def test_a_week_that_has_not_ended_has_no_estimate(reports):
    partial = reports.filter(TODAY, lag=0).with_columns(pl.col("week_end") + timedelta(days=7)).with_columns(lag())
    cells = replay(pl.concat([reports, partial]), LAST).cells.filter(completion="nowcast")
    assert set(cells.filter(pl.col("completed").is_null())["lag"]) == {-1}
