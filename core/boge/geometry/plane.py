"""The plane in which a `planar` cable lies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from boge.array import Reference, reference_table
from boge.typing import Floats

# No survey is better than this, and it keeps "exact" references from dividing by zero.
EXACT_M = 1e-5
# The chance that survey errors alone pass for a tilt or a bend.
_FALSE_ALARM = 1e-4
_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Plane:
    """An origin and three orthonormal rows: two in the plane, then its upward normal."""

    origin_m: Floats
    axes: Floats

    def flatten(self, positions_m: Floats) -> Floats:
        """(n, 3) positions as (n, 2) coordinates in the plane."""
        return np.asarray((positions_m - self.origin_m) @ self.axes[:2].T)

    def lift(self, coordinates_m: Floats) -> Floats:
        """(n, 2) coordinates in the plane as (n, 3) positions."""
        return np.asarray(self.origin_m + coordinates_m @ self.axes[:2])


def reference_plane(references: Sequence[Reference]) -> Plane:
    """The plane through the references, as level as their errors allow.

    Nearly collinear references define a plane badly, so it tilts only when they clearly demand
    it, and rolls about their line only when they clearly leave that line too.
    """
    _, positions, sigma = reference_table(references)
    weights = 1.0 / np.maximum(sigma, EXACT_M)
    origin = np.average(positions, axis=0, weights=weights**2)
    scaled = (positions - origin) * weights[:, None]
    if not _significant(scaled[:, 2], len(scaled) - 1):
        return Plane(origin, np.eye(3))
    along, _, normal = np.linalg.svd(scaled)[2]
    unrolled = _UP - along[2] * along
    if np.linalg.norm(unrolled) > 1e-6:
        unrolled /= np.linalg.norm(unrolled)
        if not _significant(scaled @ unrolled, len(scaled) - 2):
            normal = unrolled
    normal = normal if normal[2] >= 0 else -normal
    return Plane(origin, np.array([along, np.cross(normal, along), normal]))


def references_in_line(references: Sequence[Reference]) -> bool:
    """Whether, seen from above, the references cannot be told from a straight line."""
    _, positions, sigma = reference_table(references)
    weights = 1.0 / np.maximum(sigma, EXACT_M)
    level = positions[:, :2] - np.average(positions[:, :2], axis=0, weights=weights**2)
    across = np.linalg.svd(level * weights[:, None], compute_uv=False)[-1:]
    return not _significant(across, len(level) - 2)


def _significant(standardised: Floats, freedom: int) -> bool:
    return freedom > 0 and bool(standardised @ standardised > chdtri(freedom, _FALSE_ALARM))
