from datetime import date

import polars as pl
import pytest

from mortality_assets.compat import state_completion
from mortality_assets.methods.checks import state_audits
from mortality_assets.methods.completion import curves, published_factors
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.settings.states import StateSettings
from mortality_assets.vocabulary.weeks import WEEK

GENERAL, SETTINGS = CompletionSettings(max_lag=1), StateSettings(settled_lag=3)
TODAY = date(2024, 3, 7)


def triangle(by_lag, releases=4):
    """Releases in which each state's count is the same at each lag, and final at the last."""
    rows = [
        (state, TODAY - WEEK * n, date(2024, 3, 2) - WEEK * (n + lag), lag, counts[min(lag, len(counts) - 1)])
        for state, counts in by_lag.items()
        for n in range(releases)
        for lag in range(8)
    ]
    frame = pl.DataFrame(rows, ["state", "data_as_of", "week_end", "lag", "deaths"], orient="row")
    return frame.with_columns(pl.col("lag").cast(pl.Int32), dataset=pl.lit("a"), cause=pl.lit("all"))


NATIONAL = triangle({"nation": (30_000, 45_000, 60_000)})


def factors(states, nation=NATIONAL):
    return state_completion.completion_factors(states, nation, GENERAL, SETTINGS)


def flagged(states, flag, learnt_from=None):
    known = factors(states if learnt_from is None else learnt_from)
    completed = state_completion.complete(states.filter(data_as_of=TODAY), known)
    cells = state_completion.flag(completed, states, SETTINGS).filter(flag, completion="chain_ladder")
    return sorted(cells.select("state", "lag").rows())


def test_a_small_state_borrows_more_from_the_nation():
    rows = factors(triangle({"Texas": (9900, 9900), "Vermont": (100, 100)})).filter(completion="chain_ladder", lag=1)
    by_state = {row["state"]: (row["credibility"], row["factor"]) for row in rows.iter_rows(named=True)}
    assert by_state["Texas"] == pytest.approx((0.99, 0.99 + 0.01 * 4 / 3))
    assert by_state["Vermont"] == pytest.approx((0.5, 0.5 + 0.5 * 4 / 3))
    assert by_state["Ohio"] == pytest.approx((0, 4 / 3))


def test_a_state_at_the_nations_pace_gets_its_factor():
    rows = factors(triangle({"Utah": (200, 300, 400)})).filter(completion="chain_ladder", state="Utah")
    assert rows["factor"].to_list() == pytest.approx([2, 4 / 3])
    assert rows["national_factor"].to_list() == pytest.approx([2, 4 / 3])
    assert not rows["stand_in"].any()


def test_with_too_few_releases_the_packaged_curve_stands_in():
    few = triangle({"Utah": (200, 300, 400)}, releases=3)
    own = factors(few, few).filter(state="Utah", completion="chain_ladder")
    first = (TODAY - few["week_end"].max()).days
    shares = curves.first_guess("nchs", few["dataset"][0], TODAY, [first, first + 7])
    assert own["stand_in"].all()
    assert own["factor"].to_list() == pytest.approx(1 / shares)


def test_the_published_factor_for_all_ages_completes_the_sum_of_the_cells():
    cells = published_factors.totals(36).filter(cause="all", lag=0)
    final = cells["age_group"].replace_strict(state_completion.DEATHS_PER_1000)
    reported = (final / cells["factor"]).sum()
    assert reported * state_completion.published_all_ages(36)["factor"].product() == pytest.approx(final.sum())


def test_factors_learn_only_from_recent_releases_of_the_same_dataset():
    own = triangle({"Utah": (1,)}, releases=30)
    mixed = pl.concat([own, own.with_columns(dataset=pl.lit("b"))])
    kept = state_completion.recent(mixed, own.filter(data_as_of=TODAY), SETTINGS)
    assert set(kept["dataset"]) == {"a"}
    assert kept["data_as_of"].min() == TODAY - WEEK * SETTINGS.window_weeks


def test_a_state_that_is_always_slow_has_not_stalled():
    assert flagged(triangle({"Texas": (800, 2000, 4000), "Utah": (200, 300, 400)}), "stalled") == []


@pytest.mark.parametrize("count", [40, 0, None])
def test_a_week_far_too_low_for_its_lag_has_stalled(count):
    states = triangle({"Utah": (200, 300, 400)})
    newest = (pl.col("data_as_of") == TODAY) & (pl.col("lag") == 0)
    low = states.with_columns(deaths=pl.when(newest).then(count).otherwise("deaths"))
    assert flagged(low, "stalled") == [("Utah", 0)]


def test_a_low_count_that_chance_explains_has_not_stalled():
    states = triangle({"Alaska": (12, 18, 24)})
    newest = (pl.col("data_as_of") == TODAY) & (pl.col("lag") == 0)
    assert flagged(states.with_columns(deaths=pl.when(newest).then(5).otherwise("deaths")), "stalled") == []


def test_a_state_that_adds_nothing_stalls_in_every_unsettled_week():
    states = triangle({"Utah": (200, 300, 400)})
    unchanged = pl.col("lag").replace_strict({0: 0, 1: 200, 2: 300}, default=400)
    frozen = states.with_columns(deaths=pl.when(pl.col("data_as_of") == TODAY).then(unchanged).otherwise("deaths"))
    assert flagged(frozen, "stalled") == [("Utah", 0), ("Utah", 1), ("Utah", 2)]


def test_a_release_of_the_day_before_does_not_make_a_state_silent():
    states = triangle({"Utah": (200, 300, 400)})
    yesterday = states.filter(data_as_of=TODAY).with_columns(data_as_of=TODAY - WEEK / 7)
    assert flagged(pl.concat([states, yesterday]), "stalled") == []


def test_a_factor_from_a_backlog_is_flagged_and_a_real_wave_is_not():
    steady = triangle({"Texas": (2000, 3000, 4000)})
    assert flagged(steady, "catching_up", learnt_from=triangle({"Texas": (500, 3000, 4000)})) == [("Texas", 0)]
    assert flagged(triangle({"Texas": (6000, 9000, 4000)}), "catching_up", learnt_from=steady) == []


def test_the_sum_of_states_is_compared_with_the_nation_in_settled_weeks():
    nation = triangle({"nation": (1000,)}, releases=1)
    assert state_audits.sums_off_nation(triangle({"Utah": (1, 996, 996)}, releases=1), nation, SETTINGS) == []
    problems = state_audits.sums_off_nation(triangle({"Utah": (994,)}, releases=1), nation, SETTINGS)
    assert len(problems) == 5
    assert problems[0] == "week ending 2024-01-13: the states sum to 994, but CDC's national count is 1,000"
