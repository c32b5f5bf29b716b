"""How much of a residual is noise, and how strongly residuals prefer one shape to another."""

import numpy as np

from boge.paper.problem import PlaneProblem
from boge.typing import Floats

# Misfit of the model is smooth, so about this many elements count as one independent sample.
_CORRELATED_ELEMENTS = 5.0
_FEWEST_SAMPLES = 2.0


def noise_floor(problem: PlaneProblem) -> float:
    """The residual that the true shape would leave.

    Noise disturbs the wave's moduli as much as its phases, and the moduli ignore the shape.
    """
    spread = 1 - np.abs(problem.wave).sum() ** 2 / np.count_nonzero(problem.wave)
    return max(2 * float(spread), problem.phase_variance, 1e-9)


def acoustic_costs(problem: PlaneProblem, residuals: Floats) -> Floats:
    """The negative log-likelihood of each residual, from that of the least.

    A small excess is weighed as noise. A large one is taken as that shape's own misfit, whose size
    was not known beforehand, so its cost grows only logarithmically.
    """
    least = max(float(residuals.min()), 1e-9)
    noise = min(noise_floor(problem), least)
    scale = noise / _CORRELATED_ELEMENTS + least - noise
    samples = max((problem.usable.sum() - 1) / _CORRELATED_ELEMENTS, _FEWEST_SAMPLES)
    return np.asarray(samples * np.log1p((residuals - residuals.min()) / scale))


def heavy_tailed_cost(chi2: Floats | float, freedom: int) -> Floats:
    """Student's negative log-likelihood, for errors whose scale is only roughly known."""
    return np.asarray((freedom + 2) / 2 * np.log1p(np.divide(chi2, 2)))
