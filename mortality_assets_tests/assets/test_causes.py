from datetime import date

import polars as pl
import pytest

from mortality_assets.assets.causes import cause_deaths
from mortality_assets.engine import build
from mortality_assets.sample.causes import ONSET, CauseSimulation
from mortality_assets.sample.writers.causes import wonder_export
from mortality_assets.store.query import query
from mortality_assets.vocabulary.ages import age_start
from mortality_assets.vocabulary.causes import GROUPS
from mortality_assets_tests.support import fill

NEWEST = "release_date = (SELECT max(release_date) FROM releases)"


def test_the_sample_recovers_each_cause_from_its_files(sample_home, simulation):
    causes = CauseSimulation(simulation)
    totals = query(sample_home, "FROM cause_totals(trend := 'quadratic')").filter(pl.col("cause").is_in(GROUPS))
    assert totals.height == 2 * len(GROUPS)
    for row in totals.iter_rows(named=True):
        cells = causes.deaths.with_columns(expected=causes.expected(row["cause"]).ravel()).filter(
            pl.col("month").is_between(ONSET, row["last_month"]), age_start() >= row["youngest_age"], sex=row["sex"]
        )
        assert row["observed"] == cells[row["cause"]].sum()
        assert row["expected"] == pytest.approx(cells["expected"].sum(), abs=1.5 * (row["upper_95"] - row["excess"]))


@pytest.mark.parametrize("rows", ["selected", "model = 'cubic'"])
def test_the_causes_and_the_residual_add_up_to_all_causes(sample_home, rows):
    sums = query(
        sample_home,
        f"SELECT cause, sum(observed - expected) FROM cause_excess WHERE {NEWEST} AND {rows} AND wave = 1 GROUP BY 1",
    )
    excess = dict(sums.rows())
    groups = sum(excess[cause] for cause in GROUPS)
    assert groups + excess["residual"] == pytest.approx(excess["all"])
    assert groups + excess["covid_underlying"] + excess["non_covid_residual"] == pytest.approx(excess["all"])
    assert excess["covid_underlying"] + excess["non_covid"] == pytest.approx(excess["all"])


def test_withheld_and_incomplete_months_give_no_estimate(sample_home):
    ends = dict(query(sample_home, "SELECT cause, last_month FROM cause_totals()").rows())
    assert (ends["all"], ends["external"], ends["residual"]) == (date(2020, 10, 1), date(2020, 6, 1), date(2020, 6, 1))
    for table, cause in (("cause_excess", "external"), ("national_cause_excess", "overdose")):
        late = f"FROM {table} WHERE cause = '{cause}' AND month > '2020-06-01'"
        assert query(sample_home, f"SELECT DISTINCT observed, expected, status {late}").rows() == [
            (None, None, "withheld")
        ]


def test_ages_and_waves_add_up(sample_home):
    total = query(sample_home, "FROM cause_totals() WHERE cause = 'diabetes' AND sex = 'male'").row(0, named=True)
    ages = query(sample_home, "FROM cause_by_age() WHERE cause = 'diabetes' AND sex = 'male'")
    waves = query(sample_home, "FROM cause_by_wave() WHERE cause = 'diabetes' AND sex = 'male'")
    assert ages["age_band"].to_list() == ["25-44", "45-64", "65-74", "75+"]
    assert (ages["excess"].sum(), ages["percent_of_excess"].sum()) == pytest.approx((total["excess"], 100))
    assert (waves.height, waves["observed"].sum()) == (12, total["observed"])
    assert (waves["ratio_lower_95"] < waves["observed"] / waves["expected"]).all()
    assert (waves["ratio_upper_95"] > waves["observed"] / waves["expected"]).all()


def test_releases_that_share_inputs_share_the_fits(sample_home):
    shared = query(
        sample_home,
        "SELECT count(*), count(DISTINCT (fingerprint, computed_at)) FROM ledger "
        "WHERE asset IN ('cause_fits', 'national_cause_fits') AND row_count > 0 GROUP BY asset",
    )
    assert shared.rows() == [(3, 1), (3, 1)]


def test_a_release_sees_no_final_count_of_its_own_year(home, simulation, sample):
    deaths = CauseSimulation(simulation).deaths.filter(pl.col("month").dt.year() >= 2019)
    folder = home.root.parent / "files"
    folder.mkdir()
    (folder / "SIMULATED").touch()
    cancer = deaths.select("month", "sex", "age_group", deaths="cancer")
    (folder / "cancer.txt").write_text(wonder_export(cancer, ["ICD-10 Codes: C00-C97 (Malignant neoplasms)"]))
    build(fill(home, folder, *sorted((sample / "weekly").iterdir())[:2]), only=[cause_deaths])
    newest = query(home, "SELECT release_date, max(month) FROM cause_deaths GROUP BY 1 ORDER BY 1")
    assert newest.rows() == [(date(2020, 11, 18), date(2019, 12, 1)), (date(2020, 12, 2), date(2019, 12, 1))]
