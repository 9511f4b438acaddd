from datetime import date

import polars as pl
import pytest

from mortality_assets.errors import MissingInput
from mortality_assets.methods.baselines import sarima
from mortality_assets.methods.baselines.sarima_errors import WIDENING, with_calibrated_errors
from mortality_assets.methods.baselines.sarima_history import WONDER_MONTHLY, WONDER_WEEKLY, choose
from mortality_assets.methods.regrouping import regroup
from mortality_assets.sample.simulation import Simulation
from mortality_assets.sample.weekly_history import weekly_history
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.sarima import SarimaSettings

CALM = Simulation(waves=(), releases=(date(2022, 1, 5),))
QUICK = {"age_starts": (0, 65, 85), "orders": ((0, 0, 0, 1), (1, 0, 1, 0))}
YEAR = pl.col("week_end").dt.year()


@pytest.fixture(scope="module")
def imported():
    return {WONDER_WEEKLY: weekly_history(CALM, 2014), WONDER_MONTHLY: CALM.monthly_history}


def chosen(imported, baseline=None, **settings):
    history, notes = choose(imported, baseline or BaselineSettings(), SarimaSettings(**settings))
    return history["history"][0], sorted(set(history["period_end"].dt.year())), " ".join(notes)


def test_weekly_history_is_preferred_unless_a_setting_says_otherwise(imported):
    assert chosen(imported) == (WONDER_WEEKLY, [*range(2014, 2020)], "")
    assert chosen(imported, history=WONDER_MONTHLY, years=3) == (WONDER_MONTHLY, [2017, 2018, 2019], "")
    with pytest.raises(MissingInput, match="No stmf history"):
        chosen(imported, history="stmf")


@pytest.mark.parametrize(
    ("keep", "reason"),
    [
        (YEAR >= 2018, "has 2 of the whole years 2014 to 2019"),
        (pl.col("week_end") < date(2019, 7, 1), "ends in 2018"),
        (pl.col("week_end") != date(2019, 7, 6), "lacks the period ending 2019-07-06"),
    ],
)
def test_a_poorer_weekly_history_gives_way_to_the_monthly_one_and_says_so(imported, keep, reason):
    name, _, notes = chosen({**imported, WONDER_WEEKLY: imported[WONDER_WEEKLY].filter(keep)})
    assert name == WONDER_MONTHLY
    assert reason in notes


def test_a_gap_is_noted_and_an_excluded_year_is_not(imported):
    holed = {WONDER_WEEKLY: imported[WONDER_WEEKLY].filter(pl.col("week_end") != date(2016, 1, 2))}
    assert "lacks 1 of its periods, the first ending 2016-01-02" in chosen(holed)[2]
    baseline = BaselineSettings(last_year=2018, excluded_years=(2016,))
    assert chosen(holed, baseline, years=3) == (WONDER_WEEKLY, [2015, 2017, 2018], "")


@pytest.mark.parametrize("kind", [WONDER_WEEKLY, WONDER_MONTHLY])
def test_the_forecast_and_its_intervals_fit_the_simulated_future(imported, kind):
    settings = SarimaSettings(history=kind, **QUICK)
    history, _ = choose(imported, BaselineSettings(), settings)
    fits = sarima.fit_groups(history, settings)
    best = fits.filter(pl.col("aicc") == pl.col("aicc").min().over("sex", "age_group"))
    assert fits.filter("selected").equals(best)

    forecast = sarima.weekly_forecast(history, fits, 2021)
    weeks = forecast["week_end"].unique().sort()
    assert date(2021, 1, 2) in weeks, "week 53"
    assert weeks[-1] == date(2022, 1, 1)
    assert weeks.diff().dt.total_days().drop_nulls().unique().to_list() == [7]
    cells = forecast.join(
        regroup(CALM.truth, settings.age_starts, ["week_end"], "all"), on=["week_end", "sex", "age_group"]
    )
    assert cells["expected"].sum() == pytest.approx(cells["all"].sum(), rel=0.003)
    for level, margin in ((80, 0.06), (95, 0.03)):
        inside = cells["all"].is_between(cells[f"lower_{level}"], cells[f"upper_{level}"]).mean()
        assert inside == pytest.approx(level / 100, abs=margin)


def test_a_group_without_a_model_is_reported_and_there_is_no_baseline(imported):
    settings = SarimaSettings(history=WONDER_MONTHLY, **QUICK)
    history, _ = choose(imported, BaselineSettings(), settings)
    flat = pl.when(sex="male", age_group="85+").then(pl.col("days") * 100).otherwise("deaths")
    history = history.with_columns(deaths=flat)
    fits = sarima.fit_groups(history, settings)
    failed = fits.filter(~pl.col("converged"))
    assert failed.select("sex", "age_group", "selected", "aicc").unique().rows() == [("male", "85+", False, None)]
    assert len(sarima.failed_groups(fits)) == 1
    with pytest.raises(MissingInput, match=r"no sarima model fits male, ages 85\+.*no noise"):
        sarima.weekly_forecast(history, fits, 2021)


@pytest.mark.parametrize(("correlation", "national"), [(0.0, 5), (0.5, 37**0.5), (1.0, 7)])
def test_the_groups_parts_add_up_to_the_error_of_their_sum(correlation, national):
    groups = pl.DataFrame({"sex": ["female", "male"], "age_group": "85+"})
    pairs = groups.join(groups, how="cross", suffix="_other").with_columns(
        correlation=pl.when(sex=pl.col("sex_other")).then(1.0).otherwise(correlation)
    )
    weekly = groups.with_columns(week_end=date(2020, 1, 4), variance=pl.Series([300.0**2, 400.0**2]))
    errors = with_calibrated_errors(weekly, pairs)
    assert errors["national_error"].sum() == pytest.approx(100 * WIDENING * national, abs=0.01)
