from datetime import date

import numpy as np
import polars as pl
import pytest

from mortality_assets.errors import MissingInput, SettingsError
from mortality_assets.methods.causes import excess
from mortality_assets.methods.causes.design import design
from mortality_assets.methods.causes.estimates import Fitted
from mortality_assets.methods.causes.fits import fit_by_sex_and_age, fit_national
from mortality_assets.methods.causes.series import with_periods
from mortality_assets.methods.causes.trend_error import Calibration
from mortality_assets.sample.causes import TRUTHS, CauseSimulation
from mortality_assets.sample.simulation import Simulation
from mortality_assets.settings import Settings
from mortality_assets.settings.causes import CauseSettings
from mortality_assets.vocabulary.causes import GROUPS
from mortality_assets.vocabulary.sexes import SEXES

MONTH = pl.col("month")
LONG = Simulation(releases=(date(2022, 12, 28),), history_years=tuple(range(2012, 2020)))


def true_terms(causes, cause):
    truth = TRUTHS[cause]
    terms = {"trend": truth.trend, "trend^2": truth.curve, "month 7": -2 * truth.winter, "alpha": truth.alpha}
    terms |= {f"{month:%Y-%m}": causes.month_effect(cause, month) for month in causes.months}
    terms |= {f"pandemic x age {band}": truth.young for band in ("<15", "15-24", "25-44")}
    return terms | {f"pandemic x age {band}": 0 for band in ("45-64", "65-74")}


def test_known_parameters_are_recovered_for_all_eight_causes_with_intervals_that_cover():
    settings, scores = CauseSettings(), []
    for seed in range(5):
        causes = CauseSimulation(Simulation(seed=seed))
        for cause in GROUPS:
            without = causes.draw(cause, causes.expected(cause), "no pandemic")
            cells = causes.frame(offset=np.log(causes.exposure), without=without)
            counts = causes.deaths[cause].cast(pl.Float64)
            cells = with_periods(cells.with_columns(at_least=counts, at_most=counts), settings)
            cells = cells.filter(
                settings.last_fitted_month >= MONTH, pl.col("age") >= settings.youngest_ages.get(cause, 0)
            )
            truth = true_terms(causes, cause)
            for part in cells.partition_by("sex"):
                fitted = Fitted.to(part, design(part, cause, "quadratic", settings))
                for row in fitted.coefficients():
                    if row.term in truth:
                        scores.append((cause, "term", (row.estimate - truth[row.term]) / row.standard_error))
                pandemic = part.filter(pl.col("wave") > 0)
                for row in fitted.totals(by_wave=False):
                    if row.quantity == "expected_total":
                        total = (pandemic.filter(age_band=row.ages) if row.ages else pandemic)["without"].sum()
                        scores.append((cause, "total", (row.estimate - total) / row.standard_error))
    scores = pl.DataFrame(scores, schema=["cause", "kind", "z"], orient="row")
    covered = (pl.col("z").abs() < excess.Z_95).mean()
    assert dict(scores.group_by("kind").agg(covered).rows()) == pytest.approx({"term": 0.95, "total": 0.95}, abs=0.03)
    assert dict(scores.group_by("cause").agg(covered).rows()) == pytest.approx(dict.fromkeys(GROUPS, 0.95), abs=0.07)
    assert scores["z"].abs().max() < 5


@pytest.fixture(scope="module")
def population():
    rows = [
        (year, sex, age, people, "simulated")
        for year in range(2012, 2023)
        for sex, by_age in zip(SEXES, LONG.population_by_age(year), strict=True)
        for age, people in enumerate(by_age.tolist())
    ]
    return pl.DataFrame(rows, schema=["year", "sex", "age", "population", "vintage"], orient="row")


@pytest.fixture(scope="module")
def deaths():
    cells = CauseSimulation(LONG).deaths.select("month", "sex", "age_group", deaths=pl.col("diabetes").cast(pl.Float64))
    return cells.with_columns(cause=pl.lit("diabetes"), at_least="deaths", at_most="deaths", status=pl.lit("counted"))


def diabetes(**settings):
    return CauseSettings(modelled=("diabetes",), first_year=2012, **settings)


def test_the_period_may_span_years_with_waves_of_its_own(deaths, population):
    settings = diabetes(last_month=date(2022, 6, 1), later_waves=(date(2020, 10, 1), date(2021, 4, 1)))
    fits, notes = fit_by_sex_and_age(deaths, population, settings)
    cells = excess.by_sex_and_age(fits, deaths, settings).filter("selected")
    assert dict(cells.group_by("wave").agg(MONTH.n_unique()).rows()) == {1: 7, 2: 6, 3: 15}
    ratios = fits.filter(quantity="log_rate_ratio", equation=3, ages="75+", sex="female").sort("wave")
    causes = CauseSimulation(LONG)
    for wave, estimate, error in ratios.select("wave", "estimate", "standard_error").iter_rows():
        effects = [causes.month_effect("diabetes", month) for month in cells.filter(wave=wave)["month"].unique()]
        assert estimate == pytest.approx(np.mean(effects), abs=3 * error)
    assert ratios.height == 3
    assert "wave 3 x age 25-44" in fits.filter(equation=3)["term"]
    assert any("go on to 2022-12" in note for note in notes)


def test_selection_is_by_the_held_out_year_unless_overridden(deaths, population):
    fits, _ = fit_by_sex_and_age(deaths, population, diabetes())
    scores = fits.filter(quantity="held_out_rmse").group_by("model", "selected").agg((pl.col("estimate") ** 2).sum())
    # Eight years are too few for linear_10y.
    assert scores.sort("estimate")["selected"].to_list() == [True, False, False, False]
    worst = scores.sort("estimate")["model"][-1]
    chosen, _ = fit_by_sex_and_age(deaths, population, diabetes(chosen_models={"diabetes": worst}))
    assert set(chosen.filter("selected")["model"]) == set(chosen.filter(equation=3)["model"]) == {worst}
    with pytest.raises(MissingInput, match="diabetes has no linear_10y model: its history is too short"):
        fit_by_sex_and_age(deaths, population, diabetes(chosen_models={"diabetes": "linear_10y"}))


def test_the_held_out_year_is_not_learnt_from(deaths, population):
    totals = deaths.group_by("cause", "month", "status").agg(pl.col("deaths", "at_least", "at_most").sum())
    shifted = totals.with_columns(pl.col("deaths", "at_least", "at_most") + 5000 * (MONTH.dt.year() == 2019))
    fits, _ = fit_national(shifted, population, diabetes())
    assert fits.filter(quantity="held_out_rmse")["estimate"].to_list() == pytest.approx([5000] * 4, rel=0.05)


def test_a_suppressed_cell_and_an_age_without_deaths(deaths, population):
    hidden = (date(2020, 4, 1) == MONTH) & (pl.col("age_group") == "25-34") & (pl.col("sex") == "male")
    cells = deaths.with_columns(pl.col("deaths", "at_least", "at_most") * (pl.col("age_group") != "5-14")).with_columns(
        deaths=pl.when(~hidden).then("deaths"),
        at_most=pl.col("at_most") + 8 * hidden,
        status=pl.when(hidden).then(pl.lit("suppressed")).otherwise("status"),
    )
    settings = diabetes(youngest_ages={"diabetes": 5})
    fits, notes = fit_by_sex_and_age(cells, population, settings)
    result = excess.by_sex_and_age(fits, cells, settings).filter(model="quadratic")
    assert result.filter(hidden).select("observed", "expected", "status").rows() == [(None, None, "suppressed")]
    assert result["expected"].null_count() == 1
    assert result.filter(age_group="5-14")["expected"].max() < 1e-6
    assert excess.coefficients(fits).filter(term="age 5-14")["estimate"].is_null().all()
    assert fits["estimate"].is_finite().all()
    assert any("suppressed" in note for note in notes)


def test_a_gap_in_the_history_is_named(deaths, population):
    with pytest.raises(MissingInput, match=r"it lacks 2016\).*Diabetes mellitus \(E10-E14\)"):
        fit_by_sex_and_age(deaths.filter(MONTH.ne(date(2016, 2, 1))), population, diabetes())
    with pytest.raises(MissingInput, match="no population for 2014"):
        fit_by_sex_and_age(deaths, population.filter(pl.col("year") > 2015), diabetes())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"pandemic_start": "2020-03-15"}, "named by its first day"),
        ({"last_month": "2020-01-01"}, "before pandemic_start"),
        ({"later_waves": ["2020-10-01", "2020-07-01"]}, "must be in order"),
        ({"chosen_models": {"hart_disease": "cubic"}}, "not a cause"),
        ({"chosen_models": {"overdose": "cubic"}}, "not in modelled"),
        ({"youngest_ages": {"cancer": 20}}, "no age group starts there"),
        ({"age_bands": [15, 45]}, "must rise, from 0"),
    ],
)
def test_impossible_settings(values, message):
    with pytest.raises(SettingsError, match=message):
        Settings({"causes": values})


def national(counts):
    months = pl.date_range(date(2012, 1, 1), date(2024, 12, 1), "1mo", eager=True).to_frame("month")
    cells = months.with_columns(deaths=counts.cast(pl.Float64), cause=pl.lit("all"), status=pl.lit("counted"))
    return cells.with_columns(at_least="deaths", at_most="deaths")


STEADY_PEOPLE = pl.DataFrame({"year": range(2012, 2025), "age": 50, "population": 3e8, "vintage": "simulated"})


@pytest.mark.parametrize("last_month", [None, date(2024, 12, 1)])
def test_constant_daily_deaths_give_no_excess_in_a_leap_february(last_month):
    deaths, settings = national(8000 * MONTH.dt.month_end().dt.day().cast(pl.Int32)), diabetes(last_month=last_month)
    months = excess.national(fit_national(deaths, STEADY_PEOPLE, settings)[0], deaths, settings)
    assert months["month"].max() == date(2024, 12, 1)
    assert months["excess"].abs().max() < 1


def test_later_months_run_on_and_leave_the_first_year_as_it_is(deaths, population):
    first_year, running = (
        excess.by_sex_and_age(fit_by_sex_and_age(deaths, population, settings)[0], deaths, settings).sort(
            "model", "month", "sex", "age_group"
        )
        for settings in (diabetes(last_month=date(2020, 12, 1)), diabetes())
    )
    assert running.filter(~pl.col("carried"))["expected"].to_list() == pytest.approx(first_year["expected"].to_list())
    later = running.filter("carried", model="quadratic").drop_nulls("expected")
    truth = CauseSimulation(LONG).frame(expected=CauseSimulation(LONG).expected("diabetes"))
    truth = truth.join(later, on=["month", "sex", "age_group"], how="semi")
    assert later["month"].n_unique() == 24
    assert later["expected"].sum() == pytest.approx(truth["expected"].sum(), rel=0.03)


def test_calibrated_intervals_cover_a_wandering_level_and_the_papers_do_not():
    covered = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        level = np.cumsum(rng.normal(0, 0.004, 156)) + rng.normal(0, 0.01, 156)
        deaths = national(pl.lit(pl.Series(rng.poisson(2e5 * np.exp(level)))))
        cells = with_periods(deaths.with_columns(offset=0.0, year=MONTH.dt.year()), diabetes())
        fitted = Fitted.to(cells, design(cells, "all", "linear", diabetes()))
        for row in fitted.yearly_totals(Calibration(cells, fitted.expected, 1, 2020)):
            actual = deaths.filter(MONTH.is_between(row.month, row.month.replace(month=12)))["deaths"].sum()
            covered.append(
                abs(actual - row.estimate) < excess.Z_95 * np.array([row.standard_error, row.calibrated_error])
            )
    papers, calibrated = np.mean(covered, axis=0)
    assert papers < 0.6
    assert calibrated > 0.9
