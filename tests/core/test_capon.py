"""The low-rank form against the textbook's full matrices."""

import numpy as np
import pytest
from scipy.optimize import brentq

from boge.signal.capon import capon_powers

ELEMENTS, COUNT, LEAST = 24, 6, 2.0


def steering(sines):
    return np.exp(1j * np.pi * np.outer(np.arange(ELEMENTS), sines)) / np.sqrt(ELEMENTS)


@pytest.mark.parametrize(("tolerance", "within_db"), [(0.0, 1e-6), (0.2, 0.5)])
def test_it_is_the_robust_capon_beamformer(tolerance, within_db):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((ELEMENTS + 2, COUNT, 2)) @ [1, 1j]
    snapshots = values[2:] + steering([0.1, 0.5]) * [300, 30] @ values[:2]
    covariance, looks = snapshots @ snapshots.conj().T / COUNT, steering([-0.4, 0.105, 0.2, 0.51])

    def weights(look, loading):
        return loading * np.linalg.solve(covariance + loading * np.eye(ELEMENTS), look)

    expected = []
    for look in looks.T:

        def surplus(loading, look=look):
            return np.linalg.norm(weights(look, loading)) ** 2 - tolerance

        w = weights(look, LEAST if surplus(LEAST) > 0 else brentq(surplus, LEAST, 1e9))
        expected.append(np.vdot(w, covariance @ w).real / abs(np.vdot(w, look)) ** 2)

    modes, sizes, _ = np.linalg.svd(snapshots, full_matrices=False)
    shares = np.abs(modes.conj().T @ looks) ** 2
    powers = capon_powers(shares, sizes**2 / COUNT, LEAST, np.full(4, tolerance))
    assert 10 * np.log10(powers / expected) == pytest.approx(0, abs=within_db)
