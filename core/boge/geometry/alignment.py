"""Rigid alignment in the plane (Kabsch), where the best rotation is the phase of a product."""

import math
from dataclasses import dataclass

import numpy as np

from boge.typing import Complexes, Floats


def kabsch(
    moving: Complexes, fixed: Complexes, weights: Floats, shared: Complexes | float = 0.0
) -> tuple[Complexes, Complexes]:
    """The rotation and shift for which `rotation * moving + shift` is nearest to `fixed`.

    Points run along the last axis, which the results keep with length 1. `shared` adds a
    direction known in both frames, as its weight times conj(moving direction) * fixed direction.
    """
    moving_centre = (moving @ weights / weights.sum())[..., None]
    fixed_centre = (fixed @ weights / weights.sum())[..., None]
    product = ((moving - moving_centre).conj() * (fixed - fixed_centre)) @ weights
    rotation = np.exp(1j * np.angle(product[..., None] + shared))
    return rotation, fixed_centre - rotation * moving_centre


@dataclass(frozen=True, eq=False)
class RigidMotion:
    """A shift, and a turn about the vertical."""

    origin_m: Floats
    shift_m: Floats
    turn: complex

    @classmethod
    def between(cls, moving_m: Floats, fixed_m: Floats, weights: Floats) -> "RigidMotion":
        """The motion that brings one set of (n, 3) positions nearest to another."""
        origin, goal = (np.average(each, axis=0, weights=weights) for each in (moving_m, fixed_m))
        turn, _ = kabsch(_plan(moving_m - origin), _plan(fixed_m - goal), weights)
        return cls(origin, goal - origin, complex(turn[0]))

    def __call__(self, positions_m: Floats) -> Floats:
        """The positions, moved."""
        moved = positions_m - self.origin_m
        level = self.turn * _plan(moved)
        moved[:, 0], moved[:, 1] = level.real, level.imag
        return np.asarray(moved + self.origin_m + self.shift_m)


def rms_distance_m(first_m: Floats, second_m: Floats) -> float:
    """Between the elements of two shapes."""
    difference = (first_m - second_m).ravel()
    return math.sqrt(difference @ difference / len(first_m))


def deformation_m2(first_m: Floats, second_m: Floats) -> float:
    """The mean squared distance between two shapes, after the best shift and turn in space."""
    first, second = first_m - first_m.mean(axis=0), second_m - second_m.mean(axis=0)
    left, _, right = np.linalg.svd(first.T @ second)
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    return rms_distance_m(first @ left @ right, second) ** 2


def rigid_modes(positions_m: Floats) -> Floats:
    """(3 n, 6): orthonormal small shifts and turns of n positions, with every x first."""
    x, y, z = (positions_m - positions_m.mean(axis=0)).T
    zero, one = np.zeros_like(x), np.ones_like(x)
    modes = (
        np.array(
            [
                [one, zero, zero, zero, z, -y],
                [zero, one, zero, -z, zero, x],
                [zero, zero, one, y, -x, zero],
            ]
        )
        .transpose(0, 2, 1)
        .reshape(-1, 6)
    )
    # A straight line has only two turns, and the ridge leaves the third out.
    gram = modes.T @ modes
    factor = np.linalg.cholesky(gram + 1e-12 * np.trace(gram) * np.eye(6))
    return np.asarray(modes @ np.linalg.inv(factor).T)


def _plan(positions_m: Floats) -> Complexes:
    return positions_m[:, 0] + 1j * positions_m[:, 1]
