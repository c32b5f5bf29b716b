"""Left and right, which references in a line cannot tell apart."""

import math
from collections.abc import Sequence

import numpy as np

from boge.array import Reference, reference_table
from boge.conventions import bearing_of, direction
from boge.geometry.plane import EXACT_M, references_in_line
from boge.typing import Floats, Mask


class Mirror:
    """The upright plane that passes nearest to the references."""

    def __init__(self, references: Sequence[Reference]) -> None:
        _, positions, sigmas = reference_table(references)
        weights = 1 / np.maximum(sigmas, EXACT_M)
        self._origin_m = np.average(positions, axis=0, weights=weights**2)
        along = np.linalg.svd((positions - self._origin_m)[:, :2] * weights[:, None])[2][0]
        if along @ (positions[-1] - positions[0])[:2] < 0:
            along = -along
        self._left = np.array([-along[1], along[0], 0.0])
        self.symmetric = references_in_line(references)
        """Whether the references are the same for every shape and its image."""

    def positions(self, positions_m: Floats) -> Floats:
        """The images of (..., 3) positions."""
        offsets = (positions_m - self._origin_m) @ self._left
        return np.asarray(positions_m - 2 * offsets[..., None] * self._left)

    def bearings_rad(self, bearings_rad: Floats) -> Floats:
        """The images of bearings."""
        return 2 * math.radians(bearing_of(self._left)) + math.pi - bearings_rad

    def on_left(self, bearings_rad: Floats | float) -> Mask:
        """Which sources are to the left, looking from the first reference to the last."""
        return np.asarray(direction(np.degrees(bearings_rad)) @ self._left >= 0)
