import numpy as np
import pytest
from scipy import optimize, stats

from mortality_assets.methods.causes.negative_binomial import fit

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def problem(alpha, level=5.0, seed=0, rows=400):
    """Four groups with a common slope."""
    rng = np.random.default_rng(seed)
    groups = np.arange(rows) % 4
    design = np.column_stack([np.ones(rows), *(groups == n for n in (1, 2, 3)), rng.normal(size=rows)])
    offset = rng.normal(0, 0.2, rows)
    means = np.exp(design @ [level, 0.5, -0.5, 0.2, 0.3] + offset)
    counts = rng.poisson(means * rng.gamma(1 / alpha, alpha, rows) if alpha else means)
    return design, offset, counts.astype(float)


def errors(result):
    return result.log_rate_errors(np.eye(len(result.coefficients)))


@pytest.mark.parametrize(("alpha", "level"), [(0.001, 9), (0.02, 5), (0.5, 1), (3, 3)])
def test_agrees_with_converged_statsmodels(alpha, level):
    from statsmodels.discrete.discrete_model import NegativeBinomial

    design, offset, counts = problem(alpha, level)
    model = NegativeBinomial(counts, design, offset=offset)
    theirs = model.fit([level, 0.5, -0.5, 0.2, 0.3, alpha], method="newton", tol=1e-11, maxiter=50, disp=0)
    ours = fit(design, offset, counts)
    assert theirs.mle_retvals["converged"]
    assert [*ours.coefficients, ours.alpha] == pytest.approx(theirs.params, rel=1e-6)
    assert [*errors(ours), ours.alpha_error] == pytest.approx(theirs.bse, rel=1e-6)


def test_poisson_counts_end_at_or_near_the_poisson_fit():
    from statsmodels.discrete.discrete_model import Poisson

    on_the_boundary = 0
    for seed in range(30):
        design, offset, counts = problem(0, level=seed % 10, seed=seed)
        ours, theirs = fit(design, offset, counts), Poisson(counts, design, offset=offset).fit(disp=0)
        if ours.alpha == 0:
            on_the_boundary += 1
            assert ours.coefficients == pytest.approx(theirs.params, abs=1e-6)
            assert errors(ours) == pytest.approx(theirs.bse, rel=1e-6)
        else:
            assert ours.alpha < 3 * ours.alpha_error
            assert errors(ours) == pytest.approx(theirs.bse, rel=0.2)
    assert 0 < on_the_boundary < 30


@pytest.mark.parametrize("group", [0, 2])
def test_a_group_without_deaths_has_no_estimate_and_changes_no_other(group):
    design, offset, counts = problem(0.02)
    empty = np.arange(len(counts)) % 4 == group
    result = fit(design, offset, np.where(empty, 0, counts))
    without = fit(design[~empty], offset[~empty], counts[~empty])
    assert np.isfinite(result.coefficients).all()
    assert np.exp(design[empty] @ result.coefficients).max() < 1e-6
    assert np.isnan(errors(result)[group])
    assert design[~empty] @ result.coefficients == pytest.approx(design[~empty] @ without.coefficients, abs=1e-6)
    assert errors(result)[-1] == pytest.approx(errors(without)[-1], rel=1e-6)


def test_no_deaths_at_all():
    design, offset, counts = problem(0.02)
    result = fit(design, offset, counts * 0)
    assert result.alpha == 0
    assert np.exp(design @ result.coefficients).max() < 1e-6


def test_a_rank_deficient_design_gives_what_it_can_identify():
    design, offset, counts = problem(0.02)
    wider = np.column_stack([design, design[:, 1] + design[:, 2], np.zeros(len(counts))])
    result, full = fit(wider, offset, counts), fit(design, offset, counts)
    assert wider @ result.coefficients == pytest.approx(design @ full.coefficients, abs=1e-7)
    assert np.isnan(errors(result)).tolist() == [False, True, True, False, False, True, True]
    assert result.errors(wider) == pytest.approx(full.errors(design), rel=1e-6)


def test_ranges_maximise_the_probability_of_the_range():
    design, offset, counts = problem(0.1, level=2.2)
    hidden = (counts >= 1) & (counts <= 9)
    low, high = np.where(hidden, 1, counts), np.where(hidden, 9, counts)

    def loss(parameters):
        size, means = 1 / parameters[-1], np.exp(design @ parameters[:-1] + offset)
        law = stats.nbinom(size, size / (size + means))
        return -np.log(law.cdf(high) - law.cdf(low - 1)).sum()

    from statsmodels.tools.numdiff import approx_hess

    result = fit(design, offset, low, high)
    ours = np.r_[result.coefficients, result.alpha]
    assert optimize.approx_fprime(ours, loss, 1e-7) == pytest.approx(0, abs=1e-2)
    numerical = np.sqrt(np.diag(np.linalg.inv(approx_hess(ours, loss))))
    assert [*errors(result), result.alpha_error] == pytest.approx(numerical, rel=1e-3)
    dropped = fit(design[~hidden], offset[~hidden], counts[~hidden])
    assert abs(result.coefficients[0] - 2.2) < 2 * errors(result)[0] < dropped.coefficients[0] - 2.2
