"""The covariance of any number of snapshots, in bounded memory."""

import numpy as np

from boge.signal.subspace import signal_subspace
from boge.typing import Complexes, Floats

# Exact up to `_RANK` elements. Beyond that, the weakest directions are dropped now and then.
_RANK, _MOST_COLUMNS = 64, 96


class CovarianceSketch:
    """R = X Xᴴ / n, kept as a factor with few columns, so that it grows only with the elements."""

    def __init__(self) -> None:
        self.count = 0.0
        self._columns: list[Complexes] = []

    def add(self, snapshot: Complexes) -> None:
        """Take one (elements,) snapshot."""
        self.count += 1
        self._columns.append(snapshot.astype(complex))
        if len(self._columns) > _MOST_COLUMNS:
            factor = np.array(self._columns).T
            mixes = np.linalg.eigh(factor.conj().T @ factor)[1]
            self._columns = list((factor @ mixes[:, -min(_RANK, len(factor)) :]).T)

    def halve(self) -> None:
        """Give all the snapshots so far half their weight."""
        self.count /= 2
        self._columns = [column / np.sqrt(2) for column in self._columns]

    def leading(self, most: int) -> tuple[Complexes, Floats]:
        """Up to `most` eigenvectors (elements, n) and eigenvalues (n,), the strongest first."""
        factor = np.array(self._columns).T
        vectors, values = signal_subspace(factor, min(most, len(factor) - 1, factor.shape[1]))
        return vectors, values * factor.shape[1] / self.count
