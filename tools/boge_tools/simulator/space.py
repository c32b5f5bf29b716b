"""Directions and distances, worked out apart from the estimator's."""

import math

import numpy as np
from numpy.typing import ArrayLike

from boge.typing import Floats


def toward(bearing_deg: float) -> Floats:
    """The level unit vector along a bearing: x is east and y north."""
    angle = math.radians(bearing_deg)
    return np.array([math.sin(angle), math.cos(angle), 0.0])


def bearing_between(start_m: Floats, end_m: Floats) -> float:
    """The bearing of `end_m` seen from `start_m`, in degrees clockwise from north."""
    return math.degrees(math.atan2(end_m[0] - start_m[0], end_m[1] - start_m[1])) % 360.0


def off_bearing_deg(first_deg: ArrayLike, second_deg: ArrayLike) -> Floats:
    """The angle between bearings, from 0 to 180."""
    return np.asarray(np.abs((np.subtract(first_deg, second_deg) + 180.0) % 360.0 - 180.0))


def distances_m(positions_m: Floats, point_m: Floats) -> Floats:
    """The distance from each position to a point."""
    return np.asarray(np.linalg.norm(positions_m - point_m, axis=-1))


def link_lengths_m(positions_m: Floats) -> Floats:
    """The distances between neighbouring elements."""
    return np.asarray(np.linalg.norm(np.diff(positions_m, axis=0), axis=-1))


def rmse_m(estimate_m: ArrayLike, truth_m: Floats) -> float:
    """The rms over the elements of the distance between two shapes, with no alignment."""
    return float(np.sqrt(np.mean(distances_m(np.asarray(estimate_m, dtype=float), truth_m) ** 2)))


def shape_rmse_m(estimate_m: ArrayLike, truth_m: Floats) -> float:
    """The same after the best shift and turn about any axis (Kabsch). A mirror image is no turn."""
    moved = np.asarray(estimate_m, dtype=float)
    moved, fixed = moved - moved.mean(axis=0), truth_m - truth_m.mean(axis=0)
    left, _, right = np.linalg.svd(moved.T @ fixed)
    left[:, 2] *= np.linalg.det(left @ right)
    return rmse_m(moved @ left @ right, fixed)
