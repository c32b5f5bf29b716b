"""How well each part of the evidence is predicted by the rest, and what the misses add to sigma.

The parts are each sound, the earlier sound and the survey. With Σ the posterior covariance, a part
of information H and gradient g pulls the parameters by Σ g. If the rest predicted it as well as
they claim, that pull would have the covariance Σ (H - H Σ H) Σ. Both are measured by how far they
move the elements. A part that pulls too hard has errors that are not noise, so its share Σ H Σ of
the covariance is scaled up to match, as in Helmert's estimate of variance components.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from boge.estimation.model.cable import STRETCH
from boge.estimation.model.sources import ODD_SLOWNESS, SLOWNESS, SOURCES
from boge.estimation.solve.solution import Solution
from boge.typing import Floats

# Chance passes the expected ratio by this many of its standard deviations about once in 20.
_CHANCE = 2.0
# No ratio is taken to be known better than this, as the noise level is itself an estimate.
_LEAST_DEVIATION = 0.5
# A part that the rest can check in under this share of its effect is not tested by them.
_LEAST_REDUNDANCY = 0.01
# Pulls are measured on this many elements, evenly spread.
_ELEMENTS = 48
# A fit that needs an excuse may be right, or its model wrong. If nothing else vouches for it, the
# second is given this probability, under which sigma is over a third of what was excused.
_MODEL_WRONG = 0.15
# So many references check one another, given sound that the model explains.
_SELF_CHECKING = 3


@dataclass(frozen=True, eq=False)
class Validation:
    """What cross-validation makes of one solution."""

    score: float
    """The rms miss over the expected one. About 1 for a sigma that can be believed."""
    variances_m2: Floats
    """(elements,): to be added to the posterior's."""
    shape_variance_m2: float
    """Their mean, after the best shift and turn."""


def cross_validated(solution: Solution) -> Validation:
    """Test a solution against each part of its own evidence."""
    root, elements = solution.root, len(solution.state.offsets_m)
    sampled = np.unique(np.linspace(0, elements - 1, _ELEMENTS).astype(int))
    moves = solution.linear.derivatives.positions(sampled).reshape(-1, len(root)) @ root
    metric = moves.T @ moves
    missed = expected = 0.0
    excess = np.zeros_like(metric)
    for information, pull in _parts(solution):
        seen = metric @ information
        scatter = seen - seen @ information
        checked = max(np.trace(scatter), 0.0) + _LEAST_REDUNDANCY * np.trace(seen) + 1e-300
        miss = float(pull @ metric @ pull)
        missed, expected = missed + miss, expected + checked
        deviation = math.sqrt(2 * abs(np.vdot(scatter, scatter.T))) / checked
        if miss / checked > 1 + _CHANCE * max(deviation, _LEAST_DEVIATION):
            excess += (miss / checked - 1 - deviation) * information

    score = math.sqrt(missed / expected)
    columns = [_excused_stretch(solution), _excused_slowness(solution)]
    if excess.any():
        values, vectors = np.linalg.eigh(excess)
        columns.append(root @ (vectors * np.sqrt(np.maximum(values, 0.0))))
    spread, excused_m2 = np.hstack(columns), _excused_references_m2(solution)
    if not spread.any():
        return Validation(score, np.full(elements, excused_m2), excused_m2)
    variances = solution.spread_m2(spread) + excused_m2
    return Validation(score, variances, solution.deformation_m2(spread) + excused_m2)


def _parts(solution: Solution) -> Iterator[tuple[Floats, Floats]]:
    """Each part's information and gradient at the optimum, in which the posterior is white."""
    problem, state, linear = solution.problem, solution.state, solution.linear
    root, step = solution.root, solution.last_step
    measured = [(linear.survey_rows, state.survey_residual)]
    for each, residual in zip(problem.observations, state.sound_residuals, strict=True):
        measured.append((each.rows(state, linear.derivatives), residual))
    for rows, residual in measured:
        whitened = rows @ root
        yield whitened.T @ whitened, (residual - rows @ step) @ whitened
    if earlier := problem.earlier:
        gradient = earlier.gradient_at(state.parameters + step)
        yield root.T @ earlier.information @ root, gradient @ root


def _is_vouched_for(solution: Solution) -> bool:
    """Whether the sound fits to within its noise, and enough references are left to agree."""
    problem = solution.problem
    clean = all(np.min(each.inflation) == 1.0 for each in problem.observations)
    return clean and len(problem.survey.references) - len(problem.survey.doubted) >= _SELF_CHECKING


def _excused_references_m2(solution: Solution) -> float:
    """A reference that was dropped is a prediction that missed, and may have been right."""
    survey, positions_m = solution.problem.survey, solution.state.positions_m
    if not survey.doubted or _is_vouched_for(solution):
        return 0.0
    dropped = (each for each in survey.references if each.element in survey.doubted)
    return _MODEL_WRONG * max(math.dist(e.position_m, positions_m[e.element]) for e in dropped) ** 2


def _excused_slowness(solution: Solution) -> Floats:
    """Columns of the covariance's root, for sound that is slower than any water would make it."""
    problem = solution.problem
    places = problem.layout.places(SOURCES)[:, SLOWNESS]
    slow = places[solution.state.sources[:, SLOWNESS] > ODD_SLOWNESS]
    if not len(slow) or (_is_vouched_for(solution) and not problem.cable.corners):
        return np.zeros((problem.layout.size, 1))
    # How all the parameters would move, if the stated speed were right.
    whitened = np.linalg.lstsq(solution.root[slow], solution.state.parameters.vector[slow], None)[0]
    return np.asarray(math.sqrt(_MODEL_WRONG) * solution.root @ whitened[:, None])


def _excused_stretch(solution: Solution) -> Floats:
    """A column of the covariance's root, for links let out beyond their stated tolerance."""
    layout = solution.problem.layout
    if not solution.problem.cable.lenient:
        return np.zeros((layout.size, 1))
    return layout.parameters(**{STRETCH: solution.state.parameters[STRETCH]}).vector[:, None]
