from datetime import date, timedelta

import polars as pl
import pytest

from mortality_assets.methods.completion import by_factors, chain_ladder, published_factors
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.vocabulary.weeks import WEEK, lag

FIRST = date(2020, 6, 6)


def triangle(*counts, dataset="a"):
    """From (week number, lag, deaths)."""
    rows = [(FIRST + WEEK * week, FIRST + WEEK * (week + k) + timedelta(days=4), k, n) for week, k, n in counts]
    frame = pl.DataFrame(rows, schema=["week_end", "data_as_of", "lag", "deaths"], orient="row")
    return frame.with_columns(dataset=pl.lit(dataset), cell=1)


def factor_of(*pairs, **settings):
    counts = [(week, k, n) for week, pair in enumerate(pairs) for k, n in enumerate(pair)]
    found = chain_ladder.development_pairs(triangle(*counts), ["cell"], 36)
    return chain_ladder.week_to_week(found, ["cell"], CompletionSettings(**settings))["factor"].item()


def test_the_highest_and_lowest_ratios_are_dropped_and_the_sums_divided():
    assert factor_of((10, 90), (100, 101), (10, 20), (20, 50), (70, 210)) == (20 + 50 + 210) / (10 + 20 + 70)


def test_under_five_pairs_nothing_is_dropped():
    assert factor_of((10, 90), (100, 101), (10, 20), (20, 50)) == 261 / 140


def test_too_few_pairs_give_no_factor_and_pairs_of_zeros_do_not_count():
    assert factor_of((10, 20), (10, 30), (0, 0), (0, 0)) is None


def test_only_zero_first_reports_give_no_factor():
    assert factor_of((0, 2), (0, 3), (0, 1)) is None


def test_a_gap_between_releases_gives_no_pair():
    assert chain_ladder.development_pairs(triangle((0, 0, 10), (0, 2, 30)), ["cell"], 36).is_empty()


def test_datasets_are_never_paired():
    both = pl.concat([triangle((0, 0, 10)), triangle((0, 1, 30), dataset="b")])
    assert chain_ladder.development_pairs(both, ["cell"], 36).is_empty()


def test_of_two_releases_in_a_week_the_later_counts():
    later = triangle((0, 0, 12)).with_columns(pl.col("data_as_of") + timedelta(days=1))
    pairs = chain_ladder.development_pairs(pl.concat([later, triangle((0, 0, 10), (0, 1, 30))]), ["cell"], 36)
    assert pairs.select("earlier", "later").rows() == [(12, 30)]


def test_equal_ratios_rank_by_week():
    assert factor_of((100, 100), (1, 1), (10, 20), (1, 3), (100, 300)) == (1 + 20 + 3) / (1 + 10 + 1)


def test_a_hidden_count_gives_no_pair_and_counts_stay_whole():
    pairs = chain_ladder.development_pairs(triangle((0, 0, None), (0, 1, 20), (0, 2, 30), (0, 3, 40)), ["cell"], 1)
    assert pairs.select("lag", "earlier", "later").rows() == [(1, 20, 30)]
    assert pairs["later"].dtype == pl.Int64


def test_an_empty_triangle_gives_no_factors():
    pairs = chain_ladder.development_pairs(triangle((0, 0, 1)).clear(), ["cell"], 36)
    assert chain_ladder.week_to_week(pairs, ["cell"], CompletionSettings()).is_empty()


def test_appendix_b_as_printed():
    cell = {"cause": "all", "sex": "female", "age_group": "45-54"}
    assert published_factors.week_to_week(36).filter(**cell)["factor"][:3].to_list() == [2.669, 1.370, 1.123]
    assert published_factors.totals(36).filter(**cell)["factor"][1:3].to_list() == [1.830, 1.336]


def test_appendix_b_totals_agree_with_its_week_to_week_factors():
    printed = published_factors.totals(36)
    product = chain_ladder.total_factors(published_factors.week_to_week(36), by_factors.CELL)
    assert printed.height == 44 * 37
    # Each of up to 37 factors is rounded to three decimals.
    assert printed["factor"].to_list() == pytest.approx(product["factor"].to_list(), rel=0.005)


def simulated_triangle(simulation, releases):
    diagonals = [simulation.reported(day).with_columns(data_as_of=day, dataset=pl.lit("a")) for day in releases]
    index = ["week_end", "sex", "age_group", "data_as_of", "dataset"]
    return pl.concat(diagonals).unpivot(index=index, variable_name="cause", value_name="deaths").with_columns(lag())


def test_with_one_release_a_first_guess_stands_in_flagged(simulation):
    factors = by_factors.week_to_week_factors(
        simulated_triangle(simulation, simulation.releases[:1]), CompletionSettings()
    )
    own, published = (factors.filter(completion=name) for name in ("chain_ladder", "published"))
    assert own["stand_in"].all()
    assert own.height == published.height
    guessed = by_factors.completion_factors(factors, CompletionSettings()).filter(completion="chain_ladder", lag=0)
    young, old = (guessed.filter(cause="all", sex="male", age_group=ages)["factor"].item() for ages in ("25-34", "85+"))
    assert young > old > 1, "the young are reported later, as in the paper"
    assert (
        by_factors.completion_factors(factors, CompletionSettings()).filter(completion="chain_ladder")["stand_in"].all()
    )


def test_children_borrow_the_covid_to_all_cause_ratio(simulation):
    factors = by_factors.week_to_week_factors(simulated_triangle(simulation, simulation.releases), CompletionSettings())
    wide = factors.filter(completion="chain_ladder", sex="male", lag=0).pivot(
        "cause", index="age_group", values="factor"
    )
    ratio = {group: covid / every for group, covid, every in wide.select("age_group", "covid", "all").iter_rows()}
    assert ratio["<1"] == pytest.approx(ratio["1-4"]) == pytest.approx(ratio["5-14"])
    assert ratio["<1"] > 1.5
    assert ratio["15-24"] != pytest.approx(ratio["<1"])


def test_a_new_dataset_does_not_learn_from_the_old_one(simulation):
    newest = pl.col("data_as_of") == simulation.releases[-1]
    both = simulated_triangle(simulation, simulation.releases).with_columns(dataset=newest.cast(pl.String))
    assert (
        by_factors.week_to_week_factors(both, CompletionSettings()).filter(completion="chain_ladder")["stand_in"].all()
    )
