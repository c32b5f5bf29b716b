import numpy as np
import pytest
from scipy.stats import norm

from boge.paper.phase1.bayesian_optimisation import candidates, minimise
from boge.paper.phase1.gaussian_process_kernels import most_promising, observe


def test_the_posterior_and_expected_improvement_match_their_formulas():
    grid, seen, values = np.linspace(0, 6, 61), [3, 40, 22, 58], np.array([0.5, -1.0, 0.2, 1.3])
    mean, variance, factor = np.zeros(61), np.ones(61), np.empty((4, 61))
    for count, (index, value) in enumerate(zip(seen, values, strict=True)):
        observe(grid, index, value, factor[: count + 1], mean, variance)

    r = np.abs(grid[:, None] - grid[seen])
    matern = (1 + np.sqrt(5) * r + 5 / 3 * r**2) * np.exp(-np.sqrt(5) * r)
    weights = matern @ np.linalg.inv(matern[seen] + 1e-6 * np.eye(4))
    np.testing.assert_allclose(mean, weights @ values, atol=1e-9)
    np.testing.assert_allclose(variance, 1 - (weights * matern).sum(axis=1), atol=1e-9)

    z = (-1.0 - mean) / np.sqrt(variance)
    improvement = np.sqrt(variance) * (z * norm.cdf(z) + norm.pdf(z))
    assert most_promising(mean, variance, -1.0) == pytest.approx(
        (improvement.argmax(), improvement.max())
    )


@pytest.mark.parametrize("centre", [0.02, 0.37, 0.81])
def test_the_deepest_well_is_found_in_few_evaluations(centre):
    tried = []

    def objective(zeta):
        tried.append(zeta)
        return 0.15 * np.cos(40 * zeta) ** 2 * abs(zeta - centre) - np.exp(
            -(((zeta - centre) / 0.05) ** 2)
        )

    best = minimise(objective, 0.05, np.array([0.123]), np.random.default_rng(0))
    assert abs(best - centre) < 0.005
    assert tried[0] == 0.123
    assert len(tried) < len(candidates(0.05)) / 4
