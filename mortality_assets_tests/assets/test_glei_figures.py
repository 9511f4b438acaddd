"""Glei's Web Material, against the real files."""

from datetime import date

import polars as pl
import pytest

from mortality_assets.assets.causes import cause_coefficients, cause_excess, national_cause_excess
from mortality_assets.engine import build
from mortality_assets.engine.status import status
from mortality_assets.home import Home
from mortality_assets.store.query import query
from mortality_assets.vocabulary.causes import GROUPS, ICD_CODES
from mortality_assets_tests.support import fill

RELEASE = "2021-07-27"
MONTHS = {
    "male": (0.04, 0.23, 0.16, 0.13, 0.19, 0.17, 0.14, 0.13, 0.20, 0.27),
    "female": (0.02, 0.21, 0.14, 0.12, 0.18, 0.18, 0.12, 0.12, 0.19, 0.24),
}


@pytest.fixture(scope="module")
def glei(data, once):
    def make(folder):
        home = fill(Home(folder), *(data / "us" / name for name in ("causes", "history", "population")))
        build(home, only=[cause_coefficients, cause_excess, national_cause_excess])

    return Home(once("glei", make))


def terms(home, sex):
    where = f"release_date = '{RELEASE}' AND cause = 'all' AND model = 'quadratic' AND sex = '{sex}'"
    return dict(query(home, f"SELECT term, estimate FROM cause_coefficients WHERE {where}").rows())


@pytest.mark.parametrize(("sex", "alpha"), [("male", 0.002), ("female", 0.001)])
def test_web_table_1_months_and_alpha(glei, sex, alpha):
    found = terms(glei, sex)
    assert [found[f"2020-{month:02}"] for month in range(3, 13)] == pytest.approx(MONTHS[sex], abs=0.02)
    assert round(found["alpha"], 3) == alpha


def test_web_table_1_ages(glei):
    found = terms(glei, "male")
    bands = [found[f"pandemic x age {band}"] for band in ("<15", "15-24", "25-44", "45-64", "65-74")]
    assert bands == pytest.approx([-0.20, 0.05, 0.06, 0.04, 0.01], abs=0.04)


@pytest.mark.parametrize(
    ("model", "male", "female"),
    [("linear", 315_622, 229_842), ("quadratic", 252_200, 194_900), ("cubic", 223_701, 177_015)],
)
def test_web_appendix_4_excess(glei, model, male, female):
    totals = query(glei, f"SELECT sex, excess FROM cause_totals('{RELEASE}', '{model}') WHERE cause = 'all'")
    assert dict(totals.rows()) == pytest.approx({"male": male, "female": female}, rel=0.07)


def test_web_table_4_covid_by_age(glei):
    rows = query(glei, f"FROM cause_by_age('{RELEASE}') WHERE cause = 'covid_underlying' AND sex = 'male'")
    assert rows["percent_of_excess"].round(1).to_list() == [0.0, 0.2, 2.9, 20.0, 24.4, 52.5]


def test_web_table_6_overall_error_and_selection(home, data):
    fill(home, *(data / "us" / name for name in ("causes", "history", "population")))
    (home.root / "settings.toml").write_text("[causes]\nleap_days = false")
    build(home, only=[cause_coefficients], releases=[date.fromisoformat(RELEASE)])
    models = query(home, f"FROM cause_models('{RELEASE}')")
    paper = {"linear": 768, "quadratic": 703, "cubic": 695, "linear_10y": 706, "linear_5y": 736}
    assert dict(models.select("model", "rmse").rows()) == pytest.approx(paper, rel=0.01)
    # The paper's "RMSE for 2019" is close to that of the full fit, and well under that of the held-out year.
    last_year = {"linear": 596, "quadratic": 309, "cubic": 402, "linear_10y": 403, "linear_5y": 345}
    assert dict(models.select("model", "last_year_rmse").rows()) == pytest.approx(last_year, rel=0.03)
    assert models.filter("selected")["model"].to_list() == ["quadratic"]


def test_equation_4_on_the_real_files(glei):
    totals = {row["cause"]: row for row in query(glei, "FROM national_cause_totals()").iter_rows(named=True)}
    assert all(totals[cause]["lower_95"] > 0 for cause in ("overdose", "homicide", "traffic", "accidents"))
    overdose = [
        query(glei, f"FROM national_cause_totals(trend := '{model}')").filter(cause="overdose")["excess"][0]
        for model in ("linear", "quadratic", "cubic", "linear_5y")
    ]
    assert (totals["overdose"]["lowest_of_models"], totals["overdose"]["highest_of_models"]) == pytest.approx(
        (min(overdose), max(overdose))
    )
    assert totals["suicide"]["excess"] < 0
    last = query(glei, "SELECT cause, max(month) FROM national_cause_deaths WHERE status = 'counted' GROUP BY 1")
    assert last.filter(pl.col("cause").is_in(["overdose", "external"]))[:, 1].to_list() == [date(2022, 7, 1)] * 2


def test_status_gives_the_query_for_each_cause_without_a_history(glei):
    notes = [note for name, note in status(glei).notes(date(2023, 2, 1)) if name == "cause_fits"]
    for cause in GROUPS:
        (note,) = [note for note in notes if note.startswith(f"{cause} has no history by sex and age")]
        assert "wonder.cdc.gov" in note
        assert ICD_CODES[cause][-7:] in note
