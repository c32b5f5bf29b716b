"""Whether a cable that is declared `planar` leaves its plane, and by how much."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boge.estimation.model.bending import PlanarBending
from boge.estimation.model.cable import STRETCH, general_cable
from boge.estimation.model.sources import SLOWNESS
from boge.estimation.solve.ranking import score
from boge.estimation.solve.refine import refitted, rough_fit, with_best_priors
from boge.estimation.solve.simple_shapes import is_simple
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task

# The log evidence for the plane, against a free cable, that ends the doubt. Level references
# vouch for it. On a slope it takes more: one source sees relief only as missing length, and in
# simulation planes fitted to cables on ridges of 11° still won by up to 11.
_LEVEL_LOG_ODDS, _SLOPING_LOG_ODDS = 3.0, 13.0
# A flat start is a saddle for a level source, so the fit sets out over ridges with this slope.
_START_SLOPE, _START_RIDGES = 0.1, 2


def with_relief(task: Task, solutions: Sequence[Solution]) -> Sequence[Solution]:
    """The same, with a variance that covers a free cable, if the best leaves room for one."""
    # The free cable has no simple shapes to gain by, so the plane does without them too.
    best = max(solutions, key=lambda each: (not is_simple(each.problem.cable), score(task, each)))
    problem, bending = best.problem, best.problem.cable.bending
    if not isinstance(bending, PlanarBending):
        return solutions
    # A tow slopes because it is pulled, and no bottom shapes it.
    sloping = bending.axes[2, 2] < 1.0 and task.survey.references == task.array.references
    if not (sloping or problem.cable.lenient or task.survey.depths):
        return solutions
    free = _as_free(task, best, bending)
    needed = _SLOPING_LOG_ODDS if sloping else _LEVEL_LOG_ODDS
    relief_m2 = None
    # A bottom does not change, so one look that happens to suit a plane does not end the doubt.
    # Nor does a plane that must shorten the links, which is just how relief shows.
    fitted_m = np.linalg.norm(np.diff(best.positions_m, axis=0), axis=1).sum()
    shortened = problem.cable.lenient and fitted_m < problem.cable.length_m
    lasting = shortened or (sloping and task.doubts_plane)
    if best.log_evidence - free.log_evidence < needed or lasting:
        # A plane that is in doubt at all is treated as a toss-up.
        apart_m2 = np.sum((free.positions_m - best.positions_m) ** 2, axis=1)
        relief_m2 = (free.variances_m2 + apart_m2) / 2

    def doubted(solution: Solution) -> Solution:
        model = solution.problem.model
        if relief_m2 is model.cable.relief_m2:
            return solution
        model = replace(model, cable=replace(model.cable, relief_m2=relief_m2))
        return replace(solution, problem=replace(solution.problem, model=model))

    return list(map(doubted, solutions))


def _as_free(task: Task, planar: Solution, bending: PlanarBending) -> Solution:
    """The fit of a free cable to the same sound in the same noise, with all its references."""
    cable = general_cable(replace(task.array, shape="free"), task.survey.references, False)
    model = replace(planar.problem.model, cable=cable, slowness=None)
    problem = replace(planar.problem, model=model, survey=task.survey)
    turns = math.tau * _START_RIDGES / cable.length_m
    ridges_m = _START_SLOPE / turns * np.sin(turns * task.along_m)
    shape = cable.through(planar.positions_m + np.outer(ridges_m, bending.axes[2]))
    shape[STRETCH] = np.zeros(cable.stretch.shape[1])
    sources = planar.state.sources.copy()
    sources[:, SLOWNESS] = 0.0
    start = problem.layout.parameters(planar.state.parameters, **shape, sources=sources)
    rough = rough_fit(problem, start)
    return with_best_priors(refitted(rough, problem, rough.state.parameters))
