"""Our negative binomial fit beside statsmodels' BFGS, on a design the size of Glei's."""

import warnings

import numpy as np
import polars as pl

from benchmarks.figure import Figure, seconds
from mortality_assets.methods.causes import negative_binomial
from mortality_assets.methods.causes.design import design
from mortality_assets.methods.causes.series import with_periods
from mortality_assets.sample.causes import CauseSimulation
from mortality_assets.sample.simulation import Simulation
from mortality_assets.settings.causes import CauseSettings


def run() -> list[Figure]:
    """Simulated deaths of males from external causes, 1999 to 2020, with a quadratic trend."""
    from statsmodels.discrete.discrete_model import NegativeBinomial

    causes, settings = CauseSimulation(Simulation(history_years=tuple(range(1999, 2020)))), CauseSettings()
    cells = with_periods(causes.deaths.with_columns(exposure=causes.exposure.ravel()), settings)
    cells = cells.filter(pl.col("month") <= settings.last_fitted_month, sex="male")
    matrix = design(cells, "external", "quadratic", settings).matrix
    deaths, offset = cells["external"].cast(pl.Float64).to_numpy(), cells["exposure"].log().to_numpy()
    model = NegativeBinomial(deaths, matrix, offset=offset)

    fit = negative_binomial.fit(matrix, offset, deaths)
    ours = seconds(lambda: negative_binomial.fit(matrix, offset, deaths), repeats=5)
    size, figures = "{:,} x {}, simulated".format(*matrix.shape), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, steps in (("its default 35 steps", 35), ("to convergence", 5000)):
            results = []
            theirs = seconds(lambda: results.append(model.fit(method="bfgs", maxiter=steps, disp=0)), repeats=3)  # noqa: B023
            state = "converged" if results[-1].mle_retvals["converged"] else "not converged"
            figures.append(
                Figure(
                    f"Negative binomial fit ({size}) against statsmodels' BFGS, {name}",
                    f"{theirs / ours:.0f} times faster ({ours * 1000:.0f} ms; BFGS {theirs * 1000:.0f} ms, {state})",
                    "5 times faster",
                    theirs >= 5 * ours,
                )
            )
        exact = model.fit(results[-1].params, method="newton", tol=1e-12, disp=0)
    mine = np.r_[fit.coefficients, fit.alpha, fit.errors(np.eye(matrix.shape[1])), fit.alpha_error]
    gap = np.abs(mine - np.r_[exact.params, exact.bse]).max()
    work = "Its estimates and standard errors against statsmodels' (BFGS, then Newton)"
    return [*figures, Figure(work, f"largest difference {gap:.0e}", "1e-6", bool(gap < 1e-6))]
