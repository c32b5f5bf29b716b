"""Surveyed positions of elements."""

import math
from collections.abc import Sequence

import numpy as np

from boge.array import Reference, reference_table
from boge.estimation.model.cable import CENTROID
from boge.estimation.model.model import Derivatives, Prediction
from boge.typing import Floats


class Positions:
    """Three rows for each reference. None is trusted beyond `floor_m`."""

    def __init__(self, references: Sequence[Reference], floor_m: float) -> None:
        self.elements, self._positions_m, sigmas_m = reference_table(references)
        self._weights = np.repeat(1 / np.hypot(sigmas_m, floor_m), 3)
        self.floor_shares: Floats = floor_m * self._weights
        """The share of each row's sigma that is the floor."""
        self.log_constant = float(np.log(self._weights / math.sqrt(math.tau)).sum())

    def residual(self, prediction: Prediction) -> Floats:
        """Measured less predicted."""
        from_centroid = self._positions_m - prediction.parameters[CENTROID]
        errors = from_centroid - prediction.offsets_m[self.elements]
        return np.asarray(errors.ravel() * self._weights)

    def rows(self, prediction: Prediction, derivatives: Derivatives) -> Floats:
        """The derivatives of the positions."""
        rows = derivatives.positions(self.elements).reshape(len(self._weights), -1)
        return np.asarray(rows * self._weights[:, None])
