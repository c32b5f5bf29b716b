"""Phase I as published: Bayesian optimisation of the residual along each feasible curve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from boge.paper.phase1.bayesian_optimisation import minimise
from boge.paper.phase1.curves import Curve, feasible_curves
from boge.paper.problem import PlaneProblem
from boge.paper.residual import BearingProfile
from boge.typing import Complexes, Floats

Search = Callable[[Callable[[float], float], float, Floats, np.random.Generator], object]
"""Explores an objective on [0, 1], given its length scale and the witness roots."""

# The residual changes once the elements have moved by about this much phase.
_LENGTH_SCALE_RAD = 1.2
_PRECISION_RAD = 2e-3
# A curve whose best residual is this far behind cannot win by being polished.
_CONTENTION = 0.02


@dataclass(frozen=True, eq=False)
class CurveOptimum:
    """The best shape on one curve."""

    curve: Curve
    zeta: float
    points_m: Complexes
    residual: float
    bearing_deg: float
    evaluations: int


def search_curves(
    problem: PlaneProblem,
    rng: np.random.Generator,
    search: Search = minimise,
    curves: Sequence[Curve] = (),
) -> list[CurveOptimum]:
    """Each curve's optimum, the least residual first. The curves default to all the feasible."""
    profile = BearingProfile(problem)
    searches = [
        _CurveSearch(curve, profile, problem) for curve in curves or feasible_curves(problem)
    ]
    for each in searches:
        each.explore(search, rng)
    least = min(each.optimum().residual for each in searches)
    for each in searches:
        if each.optimum().residual < least + _CONTENTION:
            each.polish()
    return sorted((each.optimum() for each in searches), key=lambda optimum: optimum.residual)


class _CurveSearch:
    """The objective along one curve. It remembers the best point that it has been asked for."""

    def __init__(self, curve: Curve, profile: BearingProfile, problem: PlaneProblem) -> None:
        self._curve, self._profile = curve, profile
        self._length_rad = problem.wavenumber * curve.length_m
        self._tried: list[float] = []
        self._best: tuple[float, Complexes, float, float] = (0.0, np.zeros(0, complex), 2.0, 0.0)

    def objective(self, zeta: float) -> float:
        points = self._curve.shapes(zeta)[0]
        residual, bearing_deg = self._profile(points)
        self._tried.append(zeta)
        if residual < self._best[2]:
            self._best = (zeta, points, residual, bearing_deg)
        return residual

    def explore(self, search: Search, rng: np.random.Generator) -> None:
        if self._length_rad < _PRECISION_RAD:
            self.objective(0.0)
        else:
            search(self.objective, _LENGTH_SCALE_RAD / self._length_rad, self._curve.witnesses, rng)

    def polish(self) -> None:
        """Close in between the best point's neighbours, below the resolution of the search."""
        if self._length_rad < _PRECISION_RAD:
            return
        tried, best = np.array(self._tried), self._best[0]
        precision = _PRECISION_RAD / self._length_rad
        low = tried[tried < best - precision].max(initial=0.0)
        high = tried[tried > best + precision].min(initial=1.0)
        minimize_scalar(self.objective, bounds=(low, high), options={"xatol": precision})

    def optimum(self) -> CurveOptimum:
        return CurveOptimum(self._curve, *self._best, len(self._tried))
