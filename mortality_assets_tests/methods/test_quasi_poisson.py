from datetime import date

import numpy as np
import polars as pl
import pytest

from mortality_assets.errors import MissingInput
from mortality_assets.methods.baselines import quasi_poisson
from mortality_assets.settings.baseline import BaselineSettings

MONTHS = pl.date_range(date(2010, 1, 1), date(2020, 12, 1), "1mo", eager=True).alias("month")
DAYS = MONTHS.dt.month_end().dt.day().to_numpy()
TIME = 1970 + (MONTHS.dt.epoch("d").to_numpy() + DAYS / 2) / 365.25
CELLS = pl.DataFrame({"sex": ["female", "male"], "age_group": "85+"})
PEOPLE = CELLS.join(pl.DataFrame({"year": range(2010, 2021)}), how="cross").with_columns(
    population=3e6 + 1e5 * (pl.col("year") - 2010)
)
EXPOSURE = (3e6 + 1e5 * (TIME - 2010.5)) * DAYS / 365.25
MEAN = EXPOSURE * 0.13 * np.exp(-0.01 * (TIME - 2010) + 0.1 * np.cos(2 * np.pi * TIME))


def history(seed, flu=0.03):
    """Simulated deaths, with a shock each month that both cells share."""
    rng = np.random.default_rng(seed)
    deaths = rng.poisson(np.tile(MEAN * rng.normal(1, flu, len(MEAN)), 2))
    return CELLS.join(MONTHS.to_frame(), how="cross", maintain_order="left_right").with_columns(deaths=deaths)


def fit(monthly, **settings):
    return quasi_poisson.fit(monthly, PEOPLE, BaselineSettings(**settings))


def test_it_agrees_with_statsmodels():
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    monthly, years = history(1), (TIME > 2015) & (TIME < 2020)
    waves = [f(2 * np.pi * k * TIME) * np.sinc(k * DAYS / 365.25) for k in (1, 2) for f in (np.cos, np.sin)]
    design = np.column_stack([TIME**0, TIME - 2019, *waves])
    deaths = monthly.filter(sex="female")["deaths"].to_numpy()
    theirs = GLM(deaths[years], design[years], Poisson(), exposure=EXPOSURE[years]).fit(scale="X2")
    ours = fit(monthly)
    assert ours.coefficients[0] == pytest.approx(theirs.params, abs=1e-8)
    assert ours.noise[0].dispersion == pytest.approx(theirs.scale)


def test_it_recovers_next_years_deaths_by_month_and_by_week():
    model = fit(history(2, flu=0))
    assert quasi_poisson.by_month(model, 2020)["expected"][:12].to_numpy() == pytest.approx(MEAN[-12:], rel=0.01)
    weeks = quasi_poisson.by_week(model, [2020]).filter(sex="male")
    assert (weeks["week_end"][0], weeks["week_end"][-1]) == (date(2020, 1, 4), date(2021, 1, 2))
    february = weeks.filter(pl.col("week_end").is_between(date(2020, 2, 8), date(2020, 2, 29)))
    assert february["expected"].sum() / 28 == pytest.approx(MEAN[-11] / 29, rel=0.01)


def test_prediction_intervals_hold_95_percent_of_cells_and_of_national_years():
    cells, years = [], []
    for seed in range(60):
        monthly = history(seed)
        model = fit(monthly)
        months = quasi_poisson.by_month(model, 2020).join(monthly, on=["month", "sex", "age_group"])
        cells.append(months.select(pl.col("deaths").is_between("lower_95", "upper_95").mean()).item())
        mean = months.group_by("month").agg(pl.sum("expected")).sort("month")["expected"].to_numpy()
        pairs = quasi_poisson.national_covariance(model, [2020])["covariance"].to_numpy().reshape(14, 14)[1:-1, 1:-1]
        years.append((months["deaths"].sum() - mean.sum()) / np.sqrt(mean @ pairs @ mean + mean.sum()))
    assert 0.91 < np.mean(cells) < 0.98
    assert 0.8 < np.std(years) < 1.2


def test_an_excluded_year_and_later_years_are_not_learnt_from():
    monthly = history(3)
    spoilt = monthly.with_columns(pl.col("deaths") * (1 + pl.col("month").dt.year().is_in([2017, 2020])))
    assert np.array_equal(*(fit(frame, excluded_years=(2017,)).coefficients for frame in (monthly, spoilt)))


def test_too_little_history_is_explained():
    with pytest.raises(MissingInput, match="lack 2008, 2009"):
        fit(history(4), quasi_poisson_years=12)
    with pytest.raises(MissingInput, match="too few deaths"):
        fit(history(4).with_columns(deaths=0))
