"""A finished fit under other hypotheses: of its cable's corners, and its sources' elevations."""

from dataclasses import replace

import numpy as np

from boge.estimation.model.cable import Cable
from boge.estimation.model.corners import cables_for
from boge.estimation.model.priors import NUISANCE
from boge.estimation.model.sources import CURVATURE, SLOWNESS, SOURCES, is_elevated
from boge.estimation.solve.refine import full_fit, refitted, rough_fit, with_best_priors
from boge.estimation.solve.solution import Solution

# A source within ten lengths of the cable may be a further one, 30° out of its plane, instead.
_NEAR_CURVATURE, _TRIED_SLOWNESS = 0.1, -0.13
_LEVEL_SIGMAS = 2.5


def with_other_corners(smooth: Cable, solution: Solution) -> list[Solution]:
    """Refits under the two models that best suit the shape found, other than its own."""
    problem, positions_m, solutions = solution.problem, solution.state.positions_m, []
    for cable in cables_for(smooth, positions_m)[:2]:
        if cable.corners != problem.cable.corners:
            other = replace(problem, model=replace(problem.model, cable=cable))
            start = other.layout.parameters(solution.state.parameters, **cable.through(positions_m))
            solutions.append(full_fit(rough_fit(other, start, solution.log_weight)))
    return solutions


def with_other_elevations(solution: Solution) -> list[Solution]:
    """Refits with only some sources out of the plane, or with a lone near source lifted from it."""
    problem, parameters = solution.problem, solution.state.parameters
    sources = parameters[SOURCES].copy()
    if is_elevated(solution.members[NUISANCE]):
        sigmas = np.linalg.norm(solution.root[problem.layout.places(SOURCES)[:, SLOWNESS]], axis=1)
        level = np.flatnonzero(sources[:, SLOWNESS] > -_LEVEL_SIGMAS * sigmas)
        if not 0 < len(level) < len(sources):
            return []
        some = replace(problem, model=replace(problem.model, level=tuple(level.tolist())))
        return [with_best_priors(refitted(solution, some, some.layout.parameters(parameters)))]
    # Both shrink the delays between three references. A fourth, or another source, tells which.
    if len(sources) > 1 or len(problem.survey.references) > 3:
        return []
    if sources[0, CURVATURE] < _NEAR_CURVATURE:
        return []
    sources[0, [CURVATURE, SLOWNESS]] = sources[0, CURVATURE] / 4, _TRIED_SLOWNESS
    start = problem.layout.parameters(parameters, sources=sources)
    return [full_fit(rough_fit(problem, start, solution.log_weight))]
