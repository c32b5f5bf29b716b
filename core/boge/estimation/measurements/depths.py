"""Depths of elements, from sensors or a chart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boge.array import Array
from boge.estimation.model.model import Derivatives, Prediction
from boge.typing import Floats


@dataclass(frozen=True)
class Depth:
    """How far an element is below z = 0."""

    element: int
    depth_m: float
    sigma_m: float


def configured_depths(array: Array) -> tuple[Depth, ...]:
    """Those that the array states."""
    sigmas_m = np.broadcast_to(array.depth_sigma_m, array.elements)
    return tuple(
        Depth(element, depth_m, float(sigmas_m[element]))
        for element, depth_m in enumerate(array.depths_m or ())
        if not math.isnan(depth_m)
    )


class Depths:
    """One row for each depth. None is trusted beyond `floor_m`."""

    def __init__(self, depths: Sequence[Depth], floor_m: float) -> None:
        self.elements = np.array([each.element for each in depths], dtype=np.int64)
        self.heights_m = -np.array([each.depth_m for each in depths])
        self.sigmas_m = np.hypot([each.sigma_m for each in depths], floor_m)
        self.log_constant = -float(np.log(self.sigmas_m * math.sqrt(math.tau)).sum())

    def residual(self, prediction: Prediction) -> Floats:
        """Measured less predicted."""
        errors_m = self.heights_m - prediction.positions_m[self.elements, 2]
        return np.asarray(errors_m / self.sigmas_m)

    def rows(self, prediction: Prediction, derivatives: Derivatives) -> Floats:
        """The derivatives of the heights."""
        return np.asarray(derivatives.positions(self.elements)[:, 2] / self.sigmas_m[:, None])
