"""Phase I alone, as starting points for a finer method."""

import math

import numpy as np

from boge.array import Array
from boge.paper.coarse import Candidate, phase_one
from boge.paper.phase1.curves import feasible_curves
from boge.paper.placement import place, settled
from boge.paper.problem import flat_problem, lifted
from boge.typing import Complexes, Floats, Mask, Sector

_OVERLAP = 0.3
_MOST_STARTS = 4
# Shapes within this much phase of each other, with one bearing, share a basin.
_SAME_BASIN_RAD = 0.3
_SAME_BEARING_DEG = 5.0


def coarse_shapes(
    array: Array,
    signal: Complexes,
    frequency_hz: float,
    *,
    usable: Mask,
    sector_deg: Sector | None,
    seed: int,
) -> list[tuple[Floats, float]]:
    """Up to four distinct (positions_m, bearing_deg), the likeliest first."""
    problem = flat_problem(array, signal, frequency_hz, usable, sector_deg)
    kept: list[Candidate] = []
    for candidate in phase_one(problem, _OVERLAP, np.random.default_rng(seed)):
        if not any(_same_basin(candidate, other, problem.wavenumber) for other in kept):
            kept.append(candidate)
        if len(kept) == _MOST_STARTS:
            break
    return [(lifted(array, problem, each.points_m), each.bearing_deg) for each in kept]


def feasible_shapes(array: Array, step_m: float) -> Floats:
    """(n, elements, 3): shapes along every feasible curve, at most `step_m` rms apart."""
    silence = np.zeros((array.elements, 1), complex)
    problem = flat_problem(array, silence, 1.0, np.ones(array.elements, bool), None)
    shapes = []
    for curve in feasible_curves(problem):
        count = math.ceil(curve.length_m / step_m) or 1
        along = curve.shapes((np.arange(count) + 0.5) / count)
        shapes.append(
            along if curve.exact else [settled(problem, place(problem, s)) for s in along]
        )
    return lifted(array, problem, np.concatenate(shapes))


def _same_basin(first: Candidate, second: Candidate, wavenumber: float) -> bool:
    apart_m = np.sqrt(np.mean(np.abs(first.points_m - second.points_m) ** 2))
    turn_deg = abs(math.remainder(first.bearing_deg - second.bearing_deg, 360.0))
    return bool(wavenumber * apart_m < _SAME_BASIN_RAD and turn_deg < _SAME_BEARING_DEG)
