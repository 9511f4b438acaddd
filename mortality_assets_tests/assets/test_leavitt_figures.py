"""The figures of Leavitt (Society of Actuaries, 2021), from CDC's release of 2021-02-03."""

from datetime import date

import polars as pl
import pytest

from mortality_assets.assets.baselines import expected_rates
from mortality_assets.assets.excess import actual_to_expected
from mortality_assets.assets.weekly import weekly_deaths
from mortality_assets.engine import build
from mortality_assets.methods.excess import portfolio
from mortality_assets.sample import calibration
from mortality_assets.settings.portfolio import PortfolioSettings
from mortality_assets.store.query import query
from mortality_assets.vocabulary.ages import AGE_GROUPS

RELEASE = "release_date = '2021-02-03'"
YEAR = "'2021-02-03', '2020-03-28', '2020-12-26'"
SUMMER = "'2021-02-03', '2020-04-04', '2020-08-29', 'published'"
BASELINES = ("average_3y", "trend_7y", "trend_6y", "trend_5y", "trend_4y", "trend_3y")
APPENDIX_A = {
    "female": """
        5.08 4.96 4.93 4.88 4.86 4.89 / 0.21 0.21 0.21 0.20 0.20 0.21 / 0.12 0.12 0.12 0.12 0.12 0.12 /
        0.39 0.41 0.40 0.39 0.38 0.37 / 0.80 0.85 0.85 0.83 0.80 0.78 / 1.41 1.45 1.44 1.44 1.41 1.41 /
        3.03 2.99 2.96 2.93 2.91 2.91 / 6.72 6.80 6.76 6.74 6.69 6.66 / 14.23 14.04 14.04 13.96 13.93 13.81 /
        37.90 36.89 36.85 36.61 36.69 36.29 / 128.52 127.21 127.52 126.41 127.12 125.25""",
    "male": """
        6.16 6.02 6.03 5.98 5.94 5.93 / 0.27 0.26 0.26 0.25 0.25 0.25 / 0.15 0.15 0.15 0.15 0.15 0.15 /
        1.02 1.06 1.04 1.01 0.96 0.95 / 1.79 1.92 1.90 1.84 1.76 1.72 / 2.52 2.68 2.68 2.65 2.60 2.59 /
        4.94 4.90 4.90 4.89 4.87 4.85 / 11.16 11.25 11.21 11.18 11.15 11.12 / 21.91 21.91 21.91 21.85 21.84 21.74 /
        51.66 50.36 50.37 50.14 50.26 49.77 / 144.38 141.86 142.19 141.58 142.17 140.26""",
}


@pytest.fixture(scope="module")
def sql(real_home):
    build(real_home, only=[weekly_deaths, expected_rates, actual_to_expected])
    return lambda text: query(real_home, text)


def percent(frame, baseline):
    return [100 * ae for ae in frame.filter(baseline=baseline)["ae"]]


def test_all_28_releases_build(sql):
    assert sql("SELECT count(DISTINCT release_date) FROM actual_to_expected").item() == 28


def test_the_worked_example_of_completion(sql):
    rows = sql(
        "SELECT reported, completed FROM completed_deaths WHERE release_date IN ('2020-12-16', '2020-12-23') "
        "AND completion = 'published' AND cause = 'all' AND sex = 'female' AND age_group = '45-54' "
        "AND week_end = '2020-12-05' ORDER BY release_date"
    )
    assert rows["reported"].to_list() == [715, 1019]
    assert rows["completed"].to_list() == pytest.approx([715 * 1.830, 1019 * 1.336])  # Appendix B


def test_projected_population(sql):
    total = sql(f"SELECT sum(population) FROM projected_population WHERE {RELEASE} AND year = 2020").item()
    assert round(total / 1000) == 330_384


def test_appendix_a(sql):
    rows = sql(f"SELECT sex, age_group, baseline, 1000 * rate FROM expected_rates WHERE {RELEASE} AND year = 2020")
    ours = {row[:3]: row[3] for row in rows.iter_rows() if row[2] in BASELINES}
    printed = {
        (sex, group, baseline): float(rate)
        for sex, text in APPENDIX_A.items()
        for group, line in zip(AGE_GROUPS, text.split("/"), strict=True)
        for baseline, rate in zip(BASELINES, line.split(), strict=True)
    }
    assert len(printed) == 132
    assert ours == pytest.approx(printed, abs=0.04)


def test_january_factor(sql):
    where = f"{RELEASE} AND sex = 'male' AND age_group = '85+' AND month = 1"
    assert sql(f"SELECT factor FROM seasonal_factors WHERE {where}").item() == pytest.approx(1.141, abs=0.002)


def test_table_4_by_baseline(sql):
    rows = sql(f"FROM ae_by_baseline({YEAR}, 'published')")
    ours = [percent(rows, baseline)[0] for baseline in BASELINES]
    assert ours == pytest.approx([118.0, 118.9, 118.9, 119.7, 119.8, 120.9], abs=0.2)


def test_table_4_on_the_age_groups_that_it_really_used(sql):
    rows = sql(f"FROM ae_by_baseline({YEAR}, 'published', ages := [15, 35, 55])")
    assert rows.filter(baseline="trend_5y")["age_band"].to_list() == ["15-34", "35-54", "55+"]
    assert percent(rows, "trend_5y") == pytest.approx([120.0, 124.9, 119.5], abs=0.2)
    true_groups = sql(f"FROM ae_by_baseline({YEAR}, 'published', ages := [35, 65])")
    assert percent(true_groups, "trend_5y")[0] == pytest.approx(120.6, abs=0.2)


@pytest.mark.parametrize("sex", ["female", "male"])
def test_table_3(sql, sex):
    ours = percent(sql(f"FROM ae_by_sex_and_age({YEAR}, 'published', 'trend_5y') WHERE sex = '{sex}'"), "trend_5y")
    printed = calibration.ACTUAL_TO_EXPECTED_PERCENT[sex]
    assert ours[:3] == pytest.approx(printed[:3], abs=1.0)
    assert ours[3:] == pytest.approx(printed[3:], abs=0.3)


def test_table_6_on_the_age_groups_that_it_really_used(sql):
    adults = sql(f"FROM ae_by_baseline({SUMMER}, ages := [15]) WHERE baseline = 'average_3y'")
    working = sql(f"FROM ae_by_baseline({SUMMER}, ages := [15, 55]) WHERE age_band = '15-54'")
    assert adults["actual"].item() == pytest.approx(1_408_296, rel=0.001)
    assert working.filter(baseline="average_3y")["actual"].item() == pytest.approx(179_479, rel=0.001)
    ours = [percent(working, name)[0] for name in ("average_3y", "trend_7y", "trend_5y", "trend_3y")]
    assert ours == pytest.approx([127.9, 124.9, 127.2, 130.6], abs=0.3)


def comparison(sql, weights):
    cells = sql(f"FROM actual_to_expected WHERE {RELEASE} AND completion = 'published' AND baseline = 'average_3y'")
    group_life = PortfolioSettings(
        first_day=date(2020, 4, 1),
        last_day=date(2020, 8, 31),
        lives=145_429_000,
        deaths=197_691,
        covid_deaths=16_666,
        expected_deaths=175_114,
        age_weights=weights,
    )
    rows = portfolio.compare(cells, sql(f"FROM projected_population WHERE {RELEASE}"), group_life)
    return {row["population"]: row for row in rows.to_dicts()}


def test_table_2(sql):
    rows = comparison(sql, {})
    nation = rows["national"]
    ours = [nation["deaths"], nation["covid"], nation["expected"], nation["rate"], rows["portfolio"]["rate"]]
    assert ours == pytest.approx([1_420_361, 183_631, 1_193_714, 0.010189, 0.003243], rel=0.001)
    assert nation["portfolio_to_this"] == pytest.approx(0.679, abs=0.002)


def test_table_7_weights_deaths_from_55_but_population_from_65(sql):
    from_55 = comparison(sql, {"<15": 0, "55+": 0.55})["national_weighted"]
    from_65 = comparison(sql, {"<15": 0, "65+": 0.55})["national_weighted"]
    ours = [from_55["deaths"], from_55["covid"], from_55["expected"], from_65["lives"]]
    assert ours == pytest.approx([855_329, 107_906, 712_548, 244_801_000], rel=0.001)


def test_chain_ladder(sql):
    rows = sql(
        f"SELECT factor, pairs FROM week_to_week_factors WHERE {RELEASE} AND completion = 'chain_ladder' "
        "AND cause = 'all' AND sex = 'female' AND age_group = '45-54' AND lag < 3 ORDER BY lag"
    )
    assert rows["factor"].to_list() == pytest.approx([2.506, 1.365, 1.188], abs=0.002)
    assert rows["pairs"].to_list() == [8, 8, 8]
    assert percent(sql(f"FROM ae_by_baseline({YEAR}, 'chain_ladder')"), "trend_5y") == pytest.approx([120.0], abs=0.2)


def test_the_cut_first_week_is_the_only_implausible_revision(sql):
    failed = sql("FROM check_results WHERE NOT passed AND asset = 'weekly_deaths'")
    revisions = failed.filter(
        pl.col("check_name").is_in(["plausible_revisions", "sums_match_cdc_totals", "unbroken_weeks"])
    )
    assert revisions.select("check_name", "severity").rows() == [("plausible_revisions", "warning")]
    assert "week ending 2020-01-04" in revisions["problems"].item()
    cut = failed.filter(check_name="no_cut_week")
    assert cut["release_date"].to_list() == [date(2021, 1, 6), date(2021, 1, 13)]
