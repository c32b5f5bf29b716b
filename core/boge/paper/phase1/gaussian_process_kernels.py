"""Kernels for a Matérn-5/2 Gaussian process on a fixed grid, updated one observation at a time."""

import math

from boge.compiled import kernel
from boge.typing import Floats

# The observations' variance, relative to the prior's. It only keeps the update well conditioned.
_NOISE = 1e-6


@kernel
def observe(
    grid: Floats, index: int, value: float, factor: Floats, mean: Floats, variance: Floats
) -> None:
    """Condition `mean` and `variance` on f(grid[index]) = value, in place.

    The grid is in length scales and the prior variance is 1. `factor` is (q, n): L⁻¹K for the
    q - 1 earlier observations, then a last row that is filled here.
    """
    last = len(factor) - 1
    deviation = math.sqrt(max(variance[index], 0.0) + _NOISE)
    surprise = (value - mean[index]) / deviation
    for j in range(len(grid)):
        distance = math.sqrt(5.0) * abs(grid[j] - grid[index])
        factor[last, j] = (1 + distance + distance * distance / 3) * math.exp(-distance)
    for earlier in range(last):
        weight = factor[earlier, index]
        for j in range(len(grid)):
            factor[last, j] -= weight * factor[earlier, j]
    for j in range(len(grid)):
        factor[last, j] /= deviation
        mean[j] += factor[last, j] * surprise
        variance[j] -= factor[last, j] ** 2


@kernel
def most_promising(mean: Floats, variance: Floats, best: float) -> tuple[int, float]:
    """The grid point with the greatest expected improvement on `best`, and that improvement."""
    choice, greatest = 0, 0.0
    for j in range(len(mean)):
        deviation = math.sqrt(max(variance[j], 1e-30))
        z = (best - mean[j]) / deviation
        if z > -5.0 and variance[j] > 2 * _NOISE:
            density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
            improvement = deviation * (z * math.erfc(-z / math.sqrt(2.0)) / 2 + density)
            if improvement > greatest:
                choice, greatest = j, improvement
    return choice, greatest
