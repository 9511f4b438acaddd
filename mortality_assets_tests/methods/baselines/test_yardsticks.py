"""`karlinsky_kobak` and `farrington`, against general regression programs and the R package's own output."""

from datetime import date

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

from mortality_assets.methods.baselines import farrington
from mortality_assets.methods.baselines.records import records
from mortality_assets.vocabulary.periods import as_weeks
from mortality_assets_tests.populations import YEAR, forecasts, miss, raised, simulated


@pytest.mark.parametrize("monthly", [False, True])
def test_karlinsky_kobak_is_least_squares_with_the_authors_variance(monthly):
    deaths = simulated(2015, 2022, monthly=monthly).with_row_index().filter(pl.col("index") != 7).drop("index")
    cells, _ = forecasts(deaths, "karlinsky_kobak")
    slots = (cells["period_end"].dt.month() if monthly else cells["period_end"].dt.week()).to_numpy()
    design = np.c_[cells["year"], np.eye(12 if monthly else 52)[np.minimum(slots, 52) - 1]]
    learnt, later = (cells["year"] <= 2019).to_numpy() & (slots < 53), (cells["year"] > 2019).to_numpy()
    fit = sm.OLS(cells["deaths"].to_numpy()[learnt], design[learnt]).fit()
    assert cells["expected"].to_numpy() == pytest.approx(design @ fit.params, abs=0.001)

    summed, rows = design[later].sum(axis=0), cells.filter(later)
    by_season = rows.group_by("season").agg(pl.col("season_error").sum())["season_error"]
    variance = rows["level_error"].sum() ** 2 + (by_season**2).sum() + (rows["noise_error"] ** 2).sum()
    assert variance == pytest.approx(fit.scale * later.sum() + summed @ fit.cov_params() @ summed, rel=0.002)


def test_karlinsky_kobak_spreads_imported_months_over_weeks():
    cells, _ = forecasts(simulated(2020, 2021), "karlinsky_kobak", imported=simulated(2010, 2019, monthly=True))
    assert abs(miss(cells)) < 0.02


def test_karlinsky_kobak_says_when_it_has_one_year_or_none():
    cells, reasons = forecasts(simulated(2019, 2020, monthly=True), "karlinsky_kobak")
    assert cells.filter(year=2020)["expected"].to_list() == cells.filter(year=2019)["deaths"].to_list()
    assert "one year of history" in reasons[2020]
    assert "2015-2019" in forecasts(simulated(2020, 2024), "karlinsky_kobak")[1][2024]


def test_farrington_is_a_quasi_poisson_regression():
    deaths = simulated(2014, 2018, growth=0.03)
    record = records(deaths)["here"]
    tested, fits = farrington.fit(record.periods, record, 26, reweight=False)
    assert pl.Series(tested.ends).cast(pl.Date)[-1] == date(2018, 12, 30)
    back = np.arange(27, 212)
    levels = farrington._levels((52, 104, 157, 209))[back]
    model = sm.GLM(record.totals[-1 - back], np.c_[np.eye(10)[levels], -back], sm.families.Poisson()).fit(scale="X2")
    assert (fits.expected[-1], fits.dispersion[-1], fits.log_error[-1]) == pytest.approx(
        (np.exp(model.params[0]), model.scale, model.bse[0]), rel=1e-5
    )


def test_farrington_flags_an_outbreak_and_is_not_raised_by_an_old_one():
    quiet = simulated(2012, 2019)
    deaths = raised(raised(quiet, date(2019, 6, 1), date(2019, 6, 30), 1.3), date(2017, 6, 10), date(2017, 6, 20), 2)
    cells, _ = forecasts(deaths, "farrington")
    june = (pl.col("period_end").dt.month() == 6) & (YEAR == 2019)
    alarms = cells.select(june=june, alarm=pl.col("deaths") > pl.col("threshold"))
    assert alarms.filter("june")["alarm"].all()
    assert alarms.filter(~pl.col("june"))["alarm"].mean() < 0.08
    assert miss(cells, june) < miss(forecasts(deaths, "farrington", farrington_reweights=False)[0], june) / 2


def test_farrington_gives_reasons_and_warns_of_the_pandemic():
    assert "by month" in forecasts(simulated(2010, 2019, monthly=True), "farrington")[1][2019]
    assert "4 years" in forecasts(simulated(2017, 2019), "farrington")[1][2019]
    notes = forecasts(simulated(2015, 2022), "farrington")[1]
    assert notes[2020] is None
    assert "learns from pandemic years" in notes[2022]


@pytest.mark.parametrize(("series", "reweight"), [("us", False), ("puerto_rico", False), ("us", True)])
def test_farrington_matches_the_r_package(data, series, reweight):
    weeks = pl.read_csv(data / "peers" / "farrington_input.csv", try_parse_dates=True).filter(series=series)
    deaths = as_weeks(weeks).with_columns(place="series", sex=pl.lit("all"), age_group=pl.lit("all"))
    cells, _ = forecasts(deaths, "farrington", farrington_reweights=reweight)
    theirs = pl.read_csv(data / "peers" / "farrington_output.csv.gz", try_parse_dates=True, infer_schema_length=None)
    theirs = theirs.filter(series=series, past_weeks_not_included=65, reweight=int(reweight))
    both = theirs.join(cells, left_on="week_end", right_on="period_end", suffix="_ours")
    assert both.height == theirs.height
    assert both["expected_ours"].to_numpy() == pytest.approx(both["expected"].to_numpy(), rel=5e-5)
    gaps = both["threshold"] - both["upper_muan"]
    if reweight:
        assert gaps.median() == 749  # the package's standard errors are too small after reweighting
    else:
        assert gaps.abs().max() == 0
