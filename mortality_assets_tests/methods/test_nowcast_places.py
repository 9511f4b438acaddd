"""The nowcast of a panel that has packaged curves, on simulated releases whose final counts are known."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks import cdc_releases
from mortality_assets.methods.completion import curves, holidays, nowcast_intervals
from mortality_assets.methods.completion.curves import NCHS
from mortality_assets.methods.completion.nowcast_intervals import WITHDRAWN
from mortality_assets.methods.completion.nowcast_places import estimate
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets_tests.simulated_reports import (
    TODAY,
    Simulated,
    curve_table,
    frames,
    nowcast,
    scored,
    thursdays,
    usual_share,
)

STATES = {"large": 30_000, "middle": 15_000, "stalls": 5_000, "small": 100}
CURVES = curve_table(*STATES)
KEY = ["cause", "place", "period_end"]


def assert_coherent(rows, triangle):
    ordered = rows.select("lower_95", "lower_50", "estimate", "upper_50", "upper_95").to_numpy()
    assert np.isfinite(ordered).all()
    assert (np.diff(ordered) >= 0).all()
    reported = rows.join(frames(triangle)[0], on=KEY).drop_nulls("deaths")
    assert (reported["estimate"] >= reported["deaths"]).all()
    assert (reported["lower_95"] >= reported["deaths"] * (1 - WITHDRAWN) - 0.01).all()
    by_cause = rows.pivot("cause", index=KEY[1:], values="estimate")
    assert "covid" not in by_cause.columns or (by_cause["covid"] <= by_cause["all"]).all()
    whole = pl.col("estimate").filter(place="whole").sum()
    gaps = rows.group_by("cause", "period_end").agg(gap=pl.sum("estimate") - 2 * whole, places=pl.len())
    assert (gaps.filter(pl.col("places") > 1)["gap"].abs() < 0.05).all()


@pytest.mark.parametrize("releases", [[TODAY], thursdays(8), thursdays(3, every=30)], ids=["one", "weekly", "gaps"])
def test_calm_weeks_are_right_in_every_place(releases):
    simulated = Simulated(STATES, with_covid=True)
    triangle = simulated.triangle(releases)
    rows = nowcast(triangle, CURVES)
    assert_coherent(rows, triangle)
    assert rows.height == 2 * 5 * 37
    assert scored(rows, simulated)["error"].abs().mean() < 0.005
    assert scored(rows, simulated, "small")["error"].abs().mean() < 0.04
    assert np.mean([scored(rows, simulated, place)["holds"].mean() for place in STATES]) >= 0.9


@pytest.mark.parametrize("pace", [0.6, 1.5])
def test_one_release_shows_its_own_speed(pace):
    simulated = Simulated(with_covid=True, share=lambda place, release, delay: usual_share(delay) ** pace)
    weeks = scored(nowcast(simulated.triangle(), CURVES), simulated)
    by_the_curve = abs(usual_share(5) ** (pace - 1) - 1)
    assert abs(weeks["error"][0]) < by_the_curve / 5
    assert weeks["holds"].all()


@pytest.mark.parametrize(("with_covid", "allowed"), [(True, 0.01), (False, 0.03)])
def test_a_wave_is_followed(with_covid, allowed):
    simulated = Simulated(wave=lambda back: 0.4 * np.exp(-((back / 28) ** 2)), with_covid=with_covid)
    weeks = scored(nowcast(simulated.triangle(thursdays(10)), CURVES), simulated)
    assert weeks["error"].abs().mean() < allowed


def test_a_backlog_is_no_fall_in_deaths():
    simulated = Simulated(share=lambda place, release, delay: usual_share(delay - 4 * (release == TODAY)))
    assert scored(nowcast(simulated.triangle(thursdays(8)), CURVES), simulated)["error"].abs().max() < 0.03


@pytest.mark.parametrize("releases", [[TODAY], thursdays(8)], ids=["one", "weekly"])
def test_a_place_that_has_stopped_reporting_gets_an_estimate_and_a_wider_interval(releases):
    def share(place, release, delay):
        silent = max((release - (TODAY - timedelta(weeks=5))).days, 0) * (place == "stalls")
        return usual_share(delay - silent) * (delay > silent)

    simulated, calm = Simulated(STATES, share=share), Simulated(STATES)
    triangle = simulated.triangle(releases)
    rows = nowcast(triangle, CURVES)
    assert_coherent(rows, triangle)
    stalled = scored(rows, simulated, "stalls")
    assert stalled["error"].abs().max() < 0.08
    assert stalled["holds"].all()
    assert stalled["width"][4] > 1.5 * scored(nowcast(calm.triangle(releases), CURVES), calm, "stalls")["width"][4]
    assert scored(rows, simulated)["error"].abs().mean() < 0.03


def test_a_hidden_or_absent_newest_week_is_estimated():
    simulated = Simulated(STATES, with_covid=True)
    newest = pl.col("period_end") == simulated.last_end
    hidden = (newest & (pl.col("place") == "small")) | pl.col("deaths").is_between(1, 9)
    triangle = (
        simulated.triangle()
        .with_columns(deaths=pl.when(~hidden).then("deaths"))
        .filter(~(newest & (pl.col("place") == "stalls")))
    )
    rows = nowcast(triangle, CURVES, NCHS)
    assert_coherent(rows, triangle)
    for place in ("small", "stalls"):
        week = scored(rows, simulated, place, newest=1).row(0, named=True)
        assert week["period_end"] == simulated.last_end
        assert week["holds"]


def test_a_holiday_is_foreseen():
    after_thanksgiving = date(2025, 12, 4)
    simulated = Simulated(
        last_end=date(2025, 11, 29),
        share=lambda place, release, delay: usual_share(delay - 2),
    )
    triangle = simulated.triangle([after_thanksgiving])
    knowing, unaware = (scored(nowcast(triangle, CURVES, family), simulated) for family in (NCHS, None))
    assert knowing["error"].abs().mean() < 0.7 * unaware["error"].abs().mean()


def test_holidays_cost_only_the_deaths_before_them_and_only_until_they_are_made_up():
    def lost(end, as_of):
        days = np.array([end, as_of], dtype="datetime64[D]").astype(int)
        return holidays.days_lost(days[:1], np.array([7]), days[1:]).item()

    assert lost("2026-07-04", "2026-07-09") > 0.8  # The 4th is a Saturday, and is observed on the 3rd.
    assert lost("2026-07-18", "2026-07-23") == 0
    assert lost("2026-08-29", "2026-09-03") == 0
    assert lost("2026-07-04", "2026-08-27") < 0.15


def test_another_datasets_releases_teach_by_their_delay_in_days():
    simulated = Simulated(share=lambda place, release, delay: usual_share(delay) ** 1.6)
    peers = simulated.triangle(thursdays(10)).with_columns(pl.col("deaths") * 1.003, dataset=pl.lit("other"))
    sunday = simulated.triangle([TODAY + timedelta(days=3)]).filter(pl.col("period_end") <= simulated.last_end)
    alone, helped = (scored(nowcast(sunday, CURVES, peers=given), simulated) for given in (None, peers))
    assert helped["error"].abs().mean() < 0.6 * alone["error"].abs().mean()


def test_nothing_dated_later_is_used_and_the_order_of_rows_changes_nothing():
    simulated = Simulated(STATES, with_covid=True)
    triangle = simulated.triangle(thursdays(3))
    slow = curve_table(*STATES, dated=TODAY).with_columns(pl.col(pl.Float64) * 2)
    later = simulated.triangle([TODAY + timedelta(weeks=1)]).with_columns(dataset=pl.lit("other"))
    again = nowcast(triangle.sample(fraction=1, shuffle=True, seed=1), pl.concat([CURVES, slow]), peers=later)
    assert_frame_equal(again, nowcast(triangle, CURVES))


def test_the_packaged_curves_are_dated_and_show_that_reporting_sped_up():
    def share(day):
        return curves.first_guess(NCHS, "r8kw-7aab", day, [5, 12, 61, 400])

    first = curves.packaged(NCHS)["dated"].min()
    assert share(first) is None
    assert share(first + timedelta(days=1)) is not None
    assert (np.diff(share(date(2026, 12, 1))) > 0).all()
    assert share(date(2021, 4, 1))[1] < 0.55 < 0.68 < share(date(2026, 12, 1))[1]


def test_a_places_old_curve_speeds_up_with_the_whole():
    faster = curve_table(dated=date(2025, 1, 1)).with_columns(pl.col(pl.Float64) / 2)
    found = curves.dated_before(pl.concat([CURVES, faster]), TODAY)
    assert found["small"].shortfall(np.array([11.0])) == pytest.approx(-np.log(usual_share(11)) / 2)


@pytest.mark.parametrize("periods", [1, 2, 12])
def test_the_errors_give_each_periods_variance_and_that_of_their_sum(periods):
    sizes = 0.7 ** np.arange(periods)
    covariance = np.outer(sizes, sizes) * 0.9 ** np.abs(np.subtract.outer(range(periods), range(periods)))
    *shared, own = nowcast_intervals.errors(covariance).values()
    rebuilt = np.transpose(shared) @ shared + np.diag(own**2)
    assert rebuilt.diagonal() == pytest.approx(covariance.diagonal())
    assert rebuilt.sum() == pytest.approx(covariance.sum(), rel=0.02)


def test_vermonts_counts_hop_up_and_down_between_releases_and_are_not_taken_for_stalls(data):
    release = cdc_releases.release(cdc_releases.by_state(), date(2022, 9, 14))
    weeks = estimate(*release, NCHS, NowcastSettings()).filter(place="US50", cause="all").join(release.counts, on=KEY)
    assert weeks.height == 36
    assert weeks["estimate"].sum() < 1.05 * weeks["deaths"].sum(), "it is among the quickest states to report"
