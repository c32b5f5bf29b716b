"""An error budget for the published method, which gives no error estimate of its own."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from boge.paper.coarse import Candidate
from boge.paper.problem import PlaneProblem
from boge.paper.residual import aligned_wave
from boge.typing import Complexes, Floats

# A link's angle is never known better than this near endfire, in radians squared.
_ENDFIRE_FLOOR = 0.01
# Within about this angle of endfire, a cable may have crossed it unnoticed.
_FOLD_RAD = 0.2
# A link's tolerance is its largest departure, taken as this many standard errors.
_TOLERANCE_SIGMAS = 3.0
# How far a cable that nothing hears may turn from the model, in radians a link.
_UNHEARD_TURN = 0.01


@dataclass(frozen=True)
class PhaseErrors:
    """The mean square phase that a shape leaves unexplained, in radians squared."""

    noise: float
    misfit: float


def phase_errors(problem: PlaneProblem, points_m: Complexes, towards: complex) -> PhaseErrors:
    """Split the phase residual into noise and the smooth misfit of the shape."""
    aligned = aligned_wave(problem, points_m, towards)[problem.usable]
    aligned *= np.exp(-1j * np.angle(aligned.sum())) * math.sqrt(len(aligned))
    total = float(np.mean(aligned.imag**2))
    # The moduli overstate the noise if gains differ; the roughness does if the misfit is rough.
    noise = max(float(np.var(np.abs(aligned))), problem.phase_variance)
    noise = min(noise, float(np.mean(np.diff(aligned.imag, 2) ** 2)) / 6)
    misfit = max(total - noise * (1 + 3 / math.sqrt(len(aligned))), 0.0)
    return PhaseErrors(total - misfit, misfit)


def error_budget(
    problem: PlaneProblem, shape: Candidate, errors: PhaseErrors, parameters: int
) -> Floats:
    """Each element's expected squared error, given that `shape` is in the right basin."""
    towards = complex(problem.towards(shape.bearing_deg))
    # A path error is a larger position error where the source sees the links end-on.
    across = (np.diff(shape.points_m) * towards.conjugate()).imag / problem.lengths_m
    dilution = float(np.mean(1 / (across**2 + _ENDFIRE_FLOOR)))
    phase = 2 * errors.misfit + errors.noise * parameters / problem.usable.sum()
    acoustic = dilution * phase / problem.wavenumber**2
    gaps = np.mean(np.abs(shape.placement.gaps_m) ** 2 - 2 * problem.reference_sigma_m**2)
    shape_variance = acoustic + max(float(gaps), 0.0)
    return np.asarray(
        shape_variance
        + _placement_variance(problem, shape.points_m, shape_variance)
        + _fold_variance(problem, across)
        + _weave_variance(problem, across)
        + _stretch_variance(problem)
        + _unheard_variance(problem)
    )


def _placement_variance(
    problem: PlaneProblem, points_m: Complexes, shape_variance: float
) -> Floats:
    """From the shift and rotation that the references fix."""
    weights = 1 / (problem.reference_sigma_m**2 + shape_variance / 2)
    levers = np.abs(points_m - np.average(points_m[problem.references], weights=weights)) ** 2
    return np.asarray(2 / weights.sum() + levers / (weights @ levers[problem.references]))


def _fold_variance(problem: PlaneProblem, across: Floats) -> Floats:
    """A free end that comes near endfire may go on to either side, and no reference would tell."""
    variance = np.zeros(len(across) + 1)
    first, last = problem.references[[0, -1]]
    for links, ends in ((np.arange(first)[::-1], 0), (np.arange(last, len(across)), 1)):
        chance = np.maximum.accumulate(np.exp(-((across[links] / _FOLD_RAD) ** 2))) / 2
        folded = 2 * np.cumsum(np.sqrt(chance) * across[links] * problem.lengths_m[links])
        variance[links + ends] = folded**2
    return variance


def _weave_variance(problem: PlaneProblem, across: Floats) -> Floats:
    """A span that points at the source may weave to either side, and still meet its references."""
    variance = np.zeros(len(across) + 1)
    doubtful_m = np.exp(-((across / _FOLD_RAD) ** 2)) * np.abs(across) * problem.lengths_m
    for first, last in pairwise(problem.references):
        aside_m = np.cumsum(doubtful_m[first:last])
        variance[first + 1 : last + 1] = np.minimum(aside_m, aside_m[-1] - aside_m) ** 2
    return variance


def _stretch_variance(problem: PlaneProblem) -> Floats:
    """A random walk of the link lengths, tied down at each reference."""
    steps = (problem.tolerances * problem.lengths_m / _TOLERANCE_SIGMAS) ** 2
    walk = np.concatenate([[0.0], np.cumsum(steps)])
    behind, ahead = _either_side(walk, walk[problem.references])
    return np.asarray(1 / (1 / (behind + 1e-30) + 1 / (ahead + 1e-30)))


def _unheard_variance(problem: PlaneProblem) -> Floats:
    """Where elements are unusable, the shape is the model's guess."""
    index = np.arange(float(len(problem.wave)))
    links = np.minimum(*_either_side(index, index[problem.usable]))
    return np.asarray((_UNHEARD_TURN * problem.lengths_m.mean()) ** 2 * links**4)


def _either_side(values: Floats, marks: Floats) -> tuple[Floats, Floats]:
    """The distance from each value back to a mark and on to the next; infinite past the ends."""
    padded = np.concatenate([[-np.inf], marks, [np.inf]])
    after = padded.searchsorted(values)
    return values - padded[after - 1], padded[after] - values
