"""`recent` and `counterfactual`, on simulated deaths whose true mean is known."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from mortality_assets.methods.baselines.backtest import backtest
from mortality_assets.methods.baselines.exposure import populations
from mortality_assets.methods.baselines.forecasts import BASELINES, FORECASTS, forecast, summary
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.periods import as_weeks
from mortality_assets_tests.populations import (
    NO_HISTORY,
    NO_POPULATION,
    YEAR,
    forecasts,
    miss,
    people_of,
    raised,
    simulated,
)

MONTH = pl.col("period_end").dt.month()


def with_pandemic(deaths):
    waves = [(date(2020, 3, 20), date(2020, 5, 10)), (date(2020, 11, 1), date(2021, 2, 1))]
    for first, last in [*waves, (date(2021, 8, 1), date(2022, 2, 15))]:
        deaths = raised(deaths, first, last, 1.35)
    return deaths


@pytest.mark.parametrize("monthly", [False, True])
@pytest.mark.parametrize("peak", [20, 200])
def test_it_finds_the_level_and_the_season_in_either_hemisphere(monthly, peak):
    cells, _ = forecasts(simulated(2012, 2019, weekly=5000, peak=peak, monthly=monthly), "recent")
    assert abs(miss(cells, year=2019)) < 0.015
    assert all(abs(miss(cells, month == MONTH, year=2019)) < 0.03 for month in range(1, 13))


@pytest.mark.parametrize("baseline", ["recent", "counterfactual"])
def test_a_forecast_depends_only_on_earlier_years(baseline):
    deaths = simulated(2012, 2019)
    early, _ = forecasts(deaths, baseline, own=deaths.filter(YEAR < 2017))
    late, _ = forecasts(deaths, baseline)
    assert_frame_equal(early.filter(year=2017), late.filter(year=2017))


def test_the_pandemic_is_not_learnt_and_only_recent_moves_on_after_it():
    deaths = raised(with_pandemic(simulated(2013, 2026, weekly=5000)), date(2023, 1, 2), date(2027, 1, 9), 1.08)
    recent, _ = forecasts(deaths, "recent")
    counterfactual, _ = forecasts(deaths, "counterfactual")
    assert abs(miss(recent, year=2022)) < 0.025
    assert miss(recent, year=2026) == pytest.approx(0.08, abs=0.02)
    assert abs(miss(counterfactual, year=2026)) < 0.04
    assert (recent["last_year"].max(), counterfactual["last_year"].max()) == (2025, 2019)


def test_a_file_that_starts_in_the_pandemic_has_a_baseline_after_it_and_a_reason_for_the_rest():
    cells, reasons = forecasts(with_pandemic(simulated(2020, 2025, weekly=5000)), "recent")
    assert sorted(set(cells["year"])) == [2024, 2025]
    assert abs(miss(cells, year=2025)) < 0.02
    assert all("only earlier deaths are those of the pandemic" in reasons[year] for year in (2021, 2022, 2023))


def test_calm_pandemic_years_are_used_with_a_caveat_and_a_wider_interval():
    calm, reasons = forecasts(simulated(2020, 2022), "recent")
    usual, _ = forecasts(simulated(2020, 2022), "recent", pandemic_years=())
    assert "learns from pandemic years" in reasons[2022]
    assert calm["level_error"].sum() > 1.5 * usual["level_error"].sum()


@pytest.mark.parametrize(
    ("first", "last", "factor"),
    [
        (date(2017, 9, 20), date(2017, 11, 1), 1.8),
        (date(2017, 1, 2), date(2017, 12, 31), 1.2),
        (date(2016, 1, 4), date(2017, 12, 31), 1.2),
        (date(2017, 12, 1), date(2017, 12, 31), 0.2),
    ],
)
def test_a_shock_that_no_setting_names_is_left_out(first, last, factor):
    cells, _ = forecasts(raised(simulated(2011, 2018, weekly=5000), first, last, factor), "recent")
    assert abs(miss(cells, year=2018)) < 0.025


@pytest.mark.parametrize("factor", [0.7, 1.3])
def test_a_step_that_lasts_becomes_the_level(factor):
    cells, _ = forecasts(raised(simulated(2010, 2019), date(2014, 1, 1), date(2020, 2, 1), factor), "recent")
    assert (1 + miss(cells, year=2019)) / factor == pytest.approx(1, abs=0.03)


def test_two_years_are_enough_and_half_a_year_is_not():
    deaths = simulated(2024, 2025)
    cells, _ = forecasts(deaths, "recent")
    assert set(cells["year"]) == {2025}
    assert abs(miss(cells)) < 0.03
    cells, reasons = forecasts(deaths.filter(pl.col("period_end") > date(2024, 7, 1)), "recent")
    assert cells.is_empty()
    assert "No baseline: it needs about a year" in reasons[2025]


def test_missing_periods_and_hidden_cells_are_not_read_as_zero():
    young = simulated(2014, 2019, weekly=30, age_group="<45").with_columns(deaths=pl.when(MONTH > 4).then("deaths"))
    deaths = pl.concat([young, simulated(2014, 2019, age_group="45+", seed=1)])
    cells, _ = forecasts(deaths, "recent", own=deaths.filter((YEAR != 2018) | (MONTH > 5)))
    assert abs(miss(cells, year=2019)) < 0.02
    assert abs(miss(cells, year=2019, age_group="<45")) < 0.06


def test_imported_months_by_age_serve_weeks_without_ages():
    months = [
        simulated(2010, 2019, weekly=2500, monthly=True, age_group=age, seed=len(age)) for age in ("<100", "100+")
    ]
    cells, _ = forecasts(simulated(2020, 2024, weekly=5000), "recent", imported=pl.concat(months))
    assert abs(miss(cells, year=2024)) < 0.02


def test_each_stratum_keeps_its_own_trend_and_season():
    young = simulated(2010, 2019, weekly=500, growth=0.04, peak=200, age_group="<45", wave=0)
    cells, _ = forecasts(pl.concat([young, simulated(2010, 2019, weekly=9000, age_group="45+", seed=1)]), "recent")
    assert abs(miss(cells, MONTH == 7, year=2019, age_group="<45")) < 0.06
    assert abs(miss(cells, MONTH == 1, year=2019, age_group="<45")) < 0.06


def test_population_carries_a_change_that_the_deaths_could_not_foretell():
    deaths = raised(simulated(2012, 2019, growth=0), date(2019, 1, 1), date(2020, 1, 9), 1.2)
    rows = [("here", "all", "all", year, 6e6 if year == 2019 else 5e6) for year in range(2012, 2020)]
    cells, reasons = forecasts(deaths, "recent", population=people_of(rows))
    assert miss(cells, year=2019) == pytest.approx(0.2, abs=0.025)
    assert reasons[2019] is None
    assert "works on counts" in forecasts(deaths, "recent")[1][2019]


def test_cohorts_are_projected_and_years_may_end_in_different_open_groups():
    def size(age, year):
        return 1000 * 0.98**age * (2 if year - age == 1950 else 1)

    rows = [("here", "all", f"{age}-{age}", year, size(age, year)) for year in range(2010, 2026) for age in range(85)]
    rows += [("here", "all", "85+", year, 900) for year in range(2010, 2014)]
    rows += [("here", "all", label, year, 450) for year in range(2014, 2026) for label in ("85-99", "100+")]
    people = populations(people_of(rows))["here"].unaffected_after(2015)
    assert people.years.tolist() == list(range(2010, 2016))
    projected = dict(zip(people.strata, people.in_years(np.array([2022]))[0], strict=True))
    assert projected["all", "72-72"] == pytest.approx(size(72, 2022))
    assert projected["all", "85+"] == pytest.approx(900)


def test_awkward_places_stop_no_other_and_give_finite_numbers():
    places = [simulated(2012, 2019, weekly=size, place=str(size)) for size in (0, 0.01, 0.2, 1, 1e6)]
    deaths = pl.concat([*places, simulated(2019, 2019, place="hidden").with_columns(deaths=pl.lit(None, pl.Float64))])
    cells = forecast(deaths, deaths, NO_HISTORY, NO_POPULATION, BaselineSettings())
    assert cells.select(pl.col(pl.Float64).is_finite().all()).row(0) == (True,) * 6
    assert cells["expected"].min() >= 0
    assert set(cells.filter(baseline="recent").drop_nulls("expected")["place"]) == {"0.2", "1", "1000000.0"}
    assert cells.select("baseline", "place", "period_end").n_unique() == cells.height == len(BASELINES) * deaths.height
    assert cells.filter(pl.col("expected").is_null(), pl.col("note").is_null()).is_empty()
    assert "recent, for 0, 0.01, 0.2. No baseline: the earlier years have fewer than 10 deaths" in summary(cells)
    assert forecast(NO_HISTORY, NO_HISTORY, NO_HISTORY, NO_POPULATION, BaselineSettings()).schema == FORECASTS


@pytest.mark.parametrize("weekly", [3, 2000])
def test_intervals_hold_simulated_weeks_quarters_and_years(weekly):
    growths = np.random.default_rng(1).normal(0.008, 0.01, 12)
    deaths = pl.concat(
        simulated(2008, 2019, weekly=weekly, growth=growth, wave=0.025, seed=seed, place=str(seed))
        for seed, growth in enumerate(growths)
    )
    scores = backtest(deaths, NO_POPULATION, BaselineSettings(), [2013]).filter(baseline="recent")
    assert 0.93 < scores["periods_within_95"].mean() < 0.985
    assert 0.9 < scores["quarters_within_95"].mean() < 0.99
    assert scores["within_95"].mean() > 0.9


def test_on_real_populations_it_beats_the_yardstick_and_its_intervals_hold(data):
    weeks = as_weeks(pl.read_csv(next((data / "countries" / "plain").iterdir()), try_parse_dates=True))
    people = weeks.group_by("place", "sex", "age_group", year=YEAR).agg(population=pl.mean("exposure") * 365.25 / 7)
    scores = backtest(weeks, people, BaselineSettings(), (2014, 2016))
    for origin in (2014, 2016):
        ours = scores.filter(baseline="counterfactual", fitted_through=origin)
        theirs = scores.filter(baseline="karlinsky_kobak", fitted_through=origin)
        assert ours["error"].abs().mean() <= 0.8 * theirs["error"].abs().mean()
        assert all(0.9 <= share <= 0.98 for share in ours.select(pl.col("^.*within_95$").mean()).row(0))
