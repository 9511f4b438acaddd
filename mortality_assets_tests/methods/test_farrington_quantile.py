import numpy as np
from scipy import stats

from mortality_assets.methods.baselines.farrington import negative_binomial_quantile


def test_the_negative_binomial_quantile_is_scipys():
    random = np.random.default_rng(0)
    mean = np.append(10 ** random.uniform(-3, 6, 5000), [0, np.nan])
    dispersion = 1 + 10 ** random.uniform(-7, 3, len(mean))
    arguments = 0.95, mean / (dispersion - 1), 1 / dispersion
    np.testing.assert_array_equal(negative_binomial_quantile(*arguments), stats.nbinom.ppf(*arguments))
