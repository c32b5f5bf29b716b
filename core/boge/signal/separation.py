"""Separating the sources in a subspace: one source alone is equally loud on every element."""

import numpy as np

from boge.typing import Complexes, Floats

_STEPS = 40


def constant_modulus(vectors: Complexes, mixing: Complexes) -> Complexes:
    """Columns w near those of `mixing`, for which |vectors @ w| is as level as it can be.

    It projects in turn on the vectors of constant modulus and on the subspace.
    """
    inverse = np.linalg.pinv(vectors)
    for _ in range(_STEPS):
        mixing = inverse @ np.exp(1j * np.angle(vectors @ mixing))
    return mixing


def unmixing(vectors: Complexes, gains: Floats) -> Complexes:
    """Combinations of the eigenvectors that are equally loud all along the array, as columns.

    Each eigenvector mixes the sources, but one source alone has a constant modulus.
    """
    rank = vectors.shape[1]
    rows = vectors * gains[:, None]
    generator = np.random.default_rng(0)
    mixing = np.hstack([np.eye(rank), generator.standard_normal((rank, 16 * rank)).view(complex)])
    mixing = constant_modulus(rows, mixing)
    size = np.abs(rows[gains > 0] @ mixing)
    mixing = (mixing / np.linalg.norm(mixing, axis=0))[:, np.argsort(size.std(0) / size.mean(0))]
    kept: list[Complexes] = []
    for mix in mixing.T:
        if len(kept) < rank and all(abs(np.vdot(other, mix)) < 0.9 for other in kept):
            kept.append(mix)
    kept.sort(key=lambda mix: -abs(mix[0]))
    return np.array(kept).T
