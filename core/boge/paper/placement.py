"""Putting a shape on the references: rigidly, then with the smooth bend that is still needed."""

import math
from dataclasses import dataclass

import numpy as np

from boge.conventions import sector_span, wrap_bearing
from boge.geometry.alignment import kabsch
from boge.paper.evidence import heavy_tailed_cost
from boge.paper.problem import PlaneProblem
from boge.typing import Complexes, Floats

# A fitted shape is off by about this fraction of a link at any one element.
_SHAPE_ERROR = 0.02
# And the direction to its source by about this many radians.
_DIRECTION_ERROR = 0.02
_BEARING_STEP_DEG = 0.5


@dataclass(frozen=True, eq=False)
class Placement:
    """A shape moved rigidly onto the references."""

    points_m: Complexes
    rotation: complex
    gaps_m: Complexes
    """From each reference element to its surveyed position."""
    cost: float


def place(problem: PlaneProblem, points_m: Complexes) -> Placement:
    """The weighted Kabsch fit of a shape to the references."""
    weights = _weights(problem)
    rotation, shift = kabsch(points_m[problem.references], problem.reference_points_m, weights)
    placed = rotation * points_m + shift
    gaps = problem.reference_points_m - placed[problem.references]
    return Placement(placed, complex(rotation[0]), gaps, float(_cost(gaps, weights)))


def placement_costs(problem: PlaneProblem, marks_m: Complexes) -> Floats:
    """The cost of `place` for many shapes, given only their (..., references) elements."""
    weights = _weights(problem)
    rotation, shift = kabsch(marks_m, problem.reference_points_m, weights)
    return _cost(problem.reference_points_m - rotation * marks_m - shift, weights)


def _weights(problem: PlaneProblem) -> Floats:
    shape_error_m = _SHAPE_ERROR * problem.lengths_m.mean()
    return np.asarray(1 / (problem.reference_sigma_m**2 + shape_error_m**2))


def _cost(gaps_m: Complexes, weights: Floats) -> Floats:
    return heavy_tailed_cost(np.abs(gaps_m) ** 2 @ weights, 2 * len(weights) - 3)


def settled(problem: PlaneProblem, placement: Placement) -> Complexes:
    """The placed shape, bent smoothly to meet each reference as closely as its sigma asks."""
    unexplained = np.mean(np.abs(placement.gaps_m) ** 2 - 2 * problem.reference_sigma_m**2)
    if unexplained <= 0:
        return placement.points_m
    along = problem.along_m / problem.lengths_m.sum()
    apart = np.abs(along[:, None] - along[problem.references])
    # Kriging. The rough term keeps close references that disagree from throwing out a loop.
    covariance = unexplained * (np.exp(-2 * apart**2) + 0.02 * np.exp(-apart))
    between = covariance[problem.references] + np.diag(problem.reference_sigma_m**2)
    return np.asarray(placement.points_m + covariance @ np.linalg.solve(between, placement.gaps_m))


def sector_grid(problem: PlaneProblem) -> Floats:
    """Bearings across the sector, both ends included."""
    start, width = sector_span(problem.sector_deg)
    return np.linspace(start, start + width, math.ceil(width / _BEARING_STEP_DEG) + 1)


def nearest_bearing(problem: PlaneProblem, towards: complex) -> tuple[float, float]:
    """The sector's bearing whose direction in the plane is nearest, and the cost of the miss."""
    grid = sector_grid(problem)
    for _ in range(2):
        misses = np.abs(problem.towards(grid) - towards)
        best = int(misses.argmin())
        bearing_deg = grid[best]
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 101)
    cost = heavy_tailed_cost((misses[best] / _DIRECTION_ERROR) ** 2, 12)
    return float(wrap_bearing(bearing_deg)), float(cost)


def foreshortening(problem: PlaneProblem, paths_m: Floats) -> float:
    """How long the source's direction is within a tilted plane.

    `paths_m` are the unwrapped path differences of the elements. Those of the references fix the
    bearing whatever the shape between them.
    """
    towards = problem.towards(sector_grid(problem))
    predicted = (problem.reference_points_m * towards.conj()[:, None]).real
    return float(abs(towards[np.var(predicted - paths_m[problem.references], axis=1).argmin()]))
