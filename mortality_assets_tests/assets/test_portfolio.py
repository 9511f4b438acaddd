import pytest

from mortality_assets.engine import build
from mortality_assets.store.query import query
from mortality_assets_tests.support import PORTFOLIO, SMALL


def test_the_portfolio_stands_beside_the_nation_and_the_weighted_nation(small_home):
    small_home.settings_file.write_text(PORTFOLIO + 'age_weights = {"<15" = 0, "65+" = 0.5}')
    build(small_home)
    where = f"release_date = '{SMALL.releases[-1]}' AND completion = 'published' AND baseline = 'trend_5y'"
    rows = {row["population"]: row for row in query(small_home, f"FROM portfolio_comparison WHERE {where}").to_dicts()}
    actual, expected, weighted = query(
        small_home,
        "SELECT sum(actual), sum(expected), "
        "sum(actual * CASE WHEN age_start(age_group) < 15 THEN 0 WHEN age_start(age_group) < 65 THEN 1 ELSE 0.5 END) "
        f"FROM actual_to_expected WHERE {where} AND week_end BETWEEN '2020-02-01' AND '2020-03-28'",
    ).row(0)
    assert rows["portfolio"]["rate"] == pytest.approx(660 / 1e6 * 365.25 / 60)
    assert rows["portfolio"]["covid"] is None
    assert rows["national"]["portfolio_to_this"] == pytest.approx(0.1 / (actual / expected - 1))
    assert rows["national_weighted"]["deaths"] == pytest.approx(weighted)


def test_a_release_that_ends_before_the_period_gives_no_comparison(small_home):
    small_home.settings_file.write_text(PORTFOLIO.replace("2020-03-31", "2020-05-16"))
    build(small_home)
    rows = query(small_home, "SELECT absent FROM ledger WHERE asset = 'portfolio_comparison' ORDER BY release_date")
    assert [reason is not None and "does not cover" in reason for reason in rows["absent"]] == [
        True,
        True,
        False,
        False,
    ]
