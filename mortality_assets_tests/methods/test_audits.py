from datetime import date

import polars as pl

from mortality_assets.methods.checks import audits
from mortality_assets.settings.completion import RevisionSettings
from mortality_assets.vocabulary.weeks import WEEK

FIRST = date(2020, 1, 4)


def weeks(counts, as_of=date(2020, 4, 1)):
    rows = [("all", FIRST + WEEK * n, as_of, deaths) for n, deaths in counts.items()]
    return pl.DataFrame(rows, schema=["cause", "week_end", "data_as_of", "deaths"], orient="row")


def test_a_missing_week_is_named():
    assert audits.broken_weeks(weeks({0: 5, 2: 5})) == ["the week ending 2020-01-11 has 0 of 1 rows"]
    assert audits.broken_weeks(weeks({0: 5, 1: 5})) == []


def test_hidden_counts_are_named():
    assert "2020-01-11" in audits.hidden_counts(weeks({0: 0, 1: None}))[0]


def test_cells_must_reach_the_total_and_never_pass_it():
    problems = audits.sums_off_totals(weeks({0: 999, 1: 900, 2: 1001}), weeks({0: 1000, 1: 1000, 2: 1000}), 0.002)
    assert [problem[12:22] for problem in problems] == ["2020-01-11", "2020-01-18"]


def test_a_settled_week_may_not_jump_and_no_week_may_fall():
    earlier, later = weeks({0: 100, 10: 100, 11: 100}), weeks({0: 170, 10: 90, 11: 250}, date(2020, 4, 8))
    problems = audits.implausible_revisions(earlier, later, RevisionSettings())
    assert [problem[-6:] for problem in problems] == ["(+70%)", "(-10%)"]


def test_a_cut_week_is_named_but_not_a_week_before_a_wave_or_a_recent_one():
    problems = audits.cut_weeks(weeks({0: 58, 1: 100, 2: 100, 3: 150, 4: 20}, date(2020, 4, 22)), RevisionSettings())
    assert problems == ["the week ending 2020-01-04 has 58 deaths, and the weeks beside it at least 100"]
