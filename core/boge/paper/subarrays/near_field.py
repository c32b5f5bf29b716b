"""A source that is far for each sub-array, though not for the whole.

Every piece has the source along +x, so a splice draws the wavefronts as straight lines. About a
source at the range R they are circles: x is how much nearer an element is, and a step dy along a
wavefront turns about the source by dy / (R - x).
"""

import math

import numpy as np

from boge.paper.placement import placement_costs
from boge.paper.problem import PlaneProblem
from boge.typing import Complexes, Floats

RANGE_COST = 3.0
"""In log-likelihood, what the references must gain before a range is believed: odds of 20."""

# From the array's middle, in lengths of cable. Nearer, the sub-arrays' own model would not hold.
_LEAST_RANGE = 0.6
# Three passes find the inverse range to a 30,000th of its span.
_GRID, _PASSES = 65, 3
_FARTHEST_M = 1e8


def inverse_range(problem: PlaneProblem, splice_m: Complexes) -> float:
    """The 1 / R at which a splice best meets the references. Zero if a far source will do."""
    flat_cost = placement_costs(problem, splice_m[problem.references])
    if flat_cost < RANGE_COST:
        return 0.0
    low, high = 1 / _FARTHEST_M, 1 / (_LEAST_RANGE * problem.lengths_m.sum())
    for _ in range(_PASSES):
        grid = np.linspace(low, high, _GRID)
        radii_m, turns = (each[:, problem.references] for each in _polar(splice_m, grid[:, None]))
        costs = placement_costs(problem, 1 / grid[:, None] - radii_m * np.exp(-1j * turns))
        best = int(costs.argmin())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, _GRID - 1)]
    return float(grid[best]) if costs[best] < flat_cost - RANGE_COST else 0.0


def curved(splice_m: Complexes, inverse_range_per_m: float) -> tuple[Complexes, complex, float]:
    """The true shape, and the direction and range of the source from its centroid."""
    if not inverse_range_per_m:
        return splice_m, 1.0, math.inf
    radii_m, turns = _polar(splice_m, inverse_range_per_m)
    from_source_m = -radii_m * np.exp(-1j * turns)
    to_source_m = complex(-from_source_m.mean())
    return from_source_m + to_source_m, to_source_m / abs(to_source_m), abs(to_source_m)


def _polar(splice_m: Complexes, inverse_range_per_m: Floats | float) -> tuple[Floats, Floats]:
    """Each element's distance from the source, and its angle about it."""
    ahead_m = splice_m.real - (splice_m.real.min() + splice_m.real.max()) / 2
    radii_m = 1 / inverse_range_per_m - ahead_m
    turns = np.zeros_like(radii_m)
    steps = np.diff(splice_m.imag) * 2 / (radii_m[..., 1:] + radii_m[..., :-1])
    np.cumsum(steps, axis=-1, out=turns[..., 1:])
    return radii_m, turns
