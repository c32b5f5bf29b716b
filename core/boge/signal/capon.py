"""The robust Capon (MVDR) beamformer, in the low-rank form of few snapshots.

With R = Σ γᵢ uᵢuᵢᴴ and a unit steering vector a, all that matters of a look is its share in each
mode, cᵢ = |uᵢᴴa|², and the share c₀ = 1 - Σ cᵢ outside them. The weights w ∝ δ (R + δI)⁻¹ a keep
gᵢ = δ / (δ + γᵢ) of each mode, so no matrix of elements by elements is ever formed.
"""

import math

import numpy as np

from boge.signal.snapshots import OVERLAP_GAIN
from boge.typing import Floats

# The loading is chosen from a ladder with this ratio, which ends where every gᵢ is above 0.99.
_RUNG, _HIGHEST = math.sqrt(2), 100.0
# Noise puts about M / n of its power into each mode's wavefront. Against this many times that, a
# source or the noise loses about (4 / 5)², or 2 dB, to the weights that it helped to make.
_SAMPLING_MARGIN = 4.0


def sampling_loading(elements: int, snapshots: int) -> float:
    """The least loading for a covariance of so many snapshots, in noise of unit power."""
    return _SAMPLING_MARGIN * (1 + OVERLAP_GAIN * elements / snapshots)


def mismatches(shares: Floats, eigenvalues: Floats, loading: float) -> Floats:
    """c₀ + Σ cᵢgᵢ² for each look: its squared distance from the wavefront that R suggests.

    `shares` is (modes, looks).
    """
    return np.asarray(1 - (1 - (loading / (loading + eigenvalues)) ** 2) @ shares)


def capon_powers(
    shares: Floats, eigenvalues: Floats, least: float, tolerances: Floats, noise: float = 0.0
) -> Floats:
    """The output power wᴴ(R + noise I)w / |wᴴa|² of each look.

    A look's loading is the smallest, from `least` up, whose mismatch reaches its tolerance ε. That
    gives the weights which are best against every wavefront within √ε of a.
    """
    rungs = math.log(max(_HIGHEST * float(eigenvalues.max()) / least, 1.0), _RUNG)
    ladder = least * _RUNG ** np.arange(math.ceil(rungs) + 1)[:, None]
    kept = ladder / (ladder + eigenvalues)
    near = np.flatnonzero(mismatches(shares, eigenvalues, least) < tolerances)
    chosen = np.zeros(shares.shape[1], int)
    chosen[near] = (1 - (1 - kept[:-1] ** 2) @ shares[:, near] < tolerances[near]).sum(axis=0)
    gains, outside = kept.T[:, chosen], np.maximum(1 - shares.sum(axis=0), 0.0)
    output = (eigenvalues + noise) @ (shares * gains**2) + noise * outside
    return np.asarray(output / (outside + (shares * gains).sum(axis=0)) ** 2)
