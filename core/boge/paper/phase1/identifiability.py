"""Phase I's rank conditions: can one source tell this shape from its neighbours?"""

import numpy as np

from boge.paper.phase1.curve_kernels import linearise
from boge.paper.phase1.curves import Curve
from boge.paper.problem import PlaneProblem
from boge.paper.residual import RANK_TOLERANCE, projected
from boge.typing import Complexes

# Below this amplitude, in radians, a shape is a circular arc and has no frequency or phase.
_ARC_AMPLITUDE = 1e-3
_STEP = 1e-5
# A curve shorter than this fraction of the cable is one shape.
_ONE_SHAPE = 1e-6


def phase_one_identifiable(
    problem: PlaneProblem, curve: Curve, zeta: float, bearing_deg: float
) -> bool:
    """rank H = 3 and rank [G_η ν, G_θ] = 2: no change of bearing cancels a step along the curve.

    An arc, or a point that is only nearest to the references, has no tangent to test: there the
    bearing alone must be observable.
    """
    eta = curve.parameters(zeta)[0]
    points = curve.shapes(zeta)[0]
    towards = complex(problem.towards(bearing_deg))
    turning = complex(problem.towards(bearing_deg + 90.0))
    columns = [projected(problem, _unit(points)[:, None], turning)]
    moves = curve.length_m > _ONE_SHAPE * problem.lengths_m.sum()
    if curve.exact and moves and np.hypot(eta[1], eta[2]) > _ARC_AMPLITUDE:
        system = np.zeros((3, 5))
        linearise(eta, curve.triangle.constraints, system)
        _, strengths, axes = np.linalg.svd(system[:, :4])
        if strengths[2] < 1e-9 * strengths[0]:
            return False
        step = curve.triangle.shapes(eta + _STEP * axes[3:])[0] - points
        columns.append(projected(problem, _unit(step)[:, None], towards))
    return bool(np.linalg.matrix_rank(np.hstack(columns), tol=RANK_TOLERANCE) == len(columns))


def _unit(points: Complexes) -> Complexes:
    centred = points - points.mean()
    return np.asarray(centred / max(float(np.linalg.norm(centred)), 1e-30))
