"""The signal subspace of a single source, by power iteration where that is sure to be right."""

import numpy as np
from scipy.linalg.blas import zherk

from boge.compiled import kernel
from boge.signal.subspace import signal_subspace
from boge.typing import Complexes

# Beyond this, a full decomposition is as quick.
_MOST_STEPS = 60
_SETTLED = 1e-28


def dominant_subspace(snapshots: Complexes) -> Complexes:
    """What `signal_subspace` gives for one source, (elements, 1), apart from a common phase."""
    elements, count = snapshots.shape
    if count < elements:
        # The transpose is what BLAS sees without a copy, so the product comes out conjugated.
        weights = np.zeros(count, np.complex128)
        if _iterate(zherk(1.0, snapshots.T), weights):
            vector = snapshots @ weights.conj()
            return np.asarray(vector * np.vdot(vector, vector).real ** -0.5)[:, None]
    return signal_subspace(snapshots, 1)[0]


@kernel
def _iterate(gram: Complexes, vector: Complexes) -> bool:
    """Turn the zero `vector` into the leading eigenvector of `gram`, or say that it could not.

    `gram` comes as its upper triangle, and is filled in.
    """
    size, squares, strongest = len(vector), 0.0, 0
    for j in range(size):
        for i in range(j):
            gram[j, i] = gram[i, j].conjugate()
            squares += 2 * (gram[i, j].real ** 2 + gram[i, j].imag ** 2)
        squares += gram[j, j].real ** 2
        if gram[j, j].real > gram[strongest, strongest].real:
            strongest = j
    vector[strongest] = 1
    product = np.empty_like(vector)
    for _ in range(_MOST_STEPS):
        square, change = 0.0, 0.0
        for j in range(size):
            total = 0j
            for i in range(size):
                total += gram[i, j].conjugate() * vector[i]
            product[j] = total
            square += total.real**2 + total.imag**2
        scale = 1 / np.sqrt(square)
        for j in range(size):
            step = product[j] * scale - vector[j]
            change += step.real**2 + step.imag**2
            vector[j] += step
        if change < _SETTLED:
            # The eigenvalues' squares add up to `squares`, so one with over half is the largest.
            return square > squares / 2
    return False
