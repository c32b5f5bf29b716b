"""A finished fit under other hypotheses: of its corners, its sources' elevations, and the water."""

import math
from dataclasses import replace

import numpy as np

from boge.estimation.measurements.heights import ECHO_RIPPLE, SURFACE
from boge.estimation.model.cable import Cable
from boge.estimation.model.corners import cables_for
from boge.estimation.model.medium import MEDIUM, Medium
from boge.estimation.model.priors import NUISANCE
from boge.estimation.model.sources import (
    CURVATURE,
    ELEVATED_SLOWNESS,
    ELEVATION,
    SLOWNESS,
    SOURCES,
    is_elevated,
    source_direction,
    turned_to,
)
from boge.estimation.solve.refine import (
    full_fit,
    linearised_at,
    refitted,
    rough_fit,
    with_best_priors,
)
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task
from boge.typing import Floats

# A source within ten lengths of the cable may be a further one, 30° out of its plane, instead.
_NEAR_CURVATURE, _TRIED_SLOWNESS = 0.1, -0.13
_LEVEL_SIGMAS = 2.5
# Elevations make one shape if they agree to 2 cm in each metre of relief, or on a level
# cable to a millimetre in each of its metres.
_SAME_SINE, _SAME_COSINE = 0.02, 0.001
_STEEPEST_SINE = 0.95
# A plane whose normal rises less than 30° reflects a source at the surface to near it again.
_UPRIGHT = 0.5
_MOST_FLIPPED = 2
# In log evidence: a hypothesis that is 20 to 1 against before its refit is not refitted.
_UNLIKELY = 3.0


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


def with_other_heights(task: Task, solution: Solution) -> list[Solution]:
    """Refits with every source at the surface, and with those that are there level instead."""
    rise, heights, sources = task.sky.rise, solution.problem.heights, solution.state.sources
    if not rise or heights is None:
        return []
    raised, level = sources.copy(), sources.copy()
    for row in raised:
        if row[SLOWNESS] < ELEVATED_SLOWNESS:
            row[[CURVATURE, SLOWNESS]] = math.sqrt(1 - min(1 + row[SLOWNESS], 1) ** 2) / rise, 0
        _put_at_surface(row, rise)
    level[heights.kinds == SURFACE, ELEVATION] = 0.0
    changes = [rows for rows in (raised, level) if _differ(rows, sources, solution)]
    return [restarted(solution, sources=rows) for rows in changes]


def with_medium(solution: Solution) -> list[Solution]:
    """A refit in water that is not uniform, unless the sources agree too well for that."""
    problem = solution.problem
    # One source cannot tell the water from the cable, nor magnify its errors.
    if problem.model.medium or len({each.sources[0] for each in problem.observations}) < 2:
        return []
    # Echoes have an allowance of their own, and are too strong for this one to explain.
    if min(each.front.ripple for each in problem.observations) > ECHO_RIPPLE:
        return []
    other = replace(problem, model=replace(problem.model, medium=Medium(solution.wavenumber)))
    start = replace(solution, members={**solution.members, MEDIUM: other.layout.broad[MEDIUM]})
    start = linearised_at(start, other, other.layout.parameters(solution.state.parameters))
    sweep = start.sweep(MEDIUM)
    gain = np.logaddexp.reduce(sweep.log_evidences) - start.log_integral
    if start.plain_log_evidence + gain < solution.plain_log_evidence - _UNLIKELY:
        return []
    return [full_fit(replace(start, members={**start.members, MEDIUM: sweep.best}))]


def mirrored(task: Task, solution: Solution) -> list[Solution]:
    """A free cable's refits from its mirror images, and from those of each later source.

    Three references lie in a plane. Only the surface, or depths, can tell its two sides apart.
    """
    cable, state = solution.problem.cable, solution.state
    if not cable.free:
        return []
    references_m = solution.problem.survey.table[1]
    origin_m = references_m.mean(axis=0)
    along, _, normal = np.linalg.svd(references_m - origin_m)[2]
    upright = np.cross(along, [0.0, 0.0, 1.0])
    solutions = []

    def images(plane: Floats) -> Floats:
        reflection = np.eye(3) - 2 * np.outer(plane, plane) / max(float(plane @ plane), 1e-12)
        return np.array(
            [turned_to(row, reflection @ source_direction(row)) for row in state.sources]
        )

    if len(references_m) == 2:
        normal = np.cross(along, upright)
        normal /= max(float(np.linalg.norm(normal)), 1e-12)
    rows = images(normal)
    shape_m = state.positions_m - 2 * np.outer((state.positions_m - origin_m) @ normal, normal)
    solutions.append(restarted(solution, sources=rows, **cable.through(shape_m)))
    if abs(normal[2]) < _UPRIGHT and task.sky.rise:
        for row in rows:
            _put_at_surface(row, task.sky.rise)
        solutions.append(restarted(solution, sources=rows, **cable.through(shape_m)))
    flipped = rows if abs(normal[2]) < _UPRIGHT else images(upright)
    for source in range(1, min(len(rows), _MOST_FLIPPED + 1)):
        one = state.sources.copy()
        one[source] = flipped[source]
        solutions.append(restarted(solution, sources=one))
    return solutions


def _put_at_surface(source: Floats, rise: float) -> None:
    source[ELEVATION] = math.asin(float(np.clip(rise * source[CURVATURE], 0.0, _STEEPEST_SINE)))


def _differ(first: Floats, second: Floats, solution: Solution) -> bool:
    """Whether the cable can tell two sets of elevations apart. A level one sees their cosines."""
    flat = np.ptp(solution.state.offsets_m[:, 2]) < _SAME_SINE * solution.problem.cable.length_m
    seen = np.cos if flat else np.sin
    change = np.abs(seen(first[:, ELEVATION]) - seen(second[:, ELEVATION])).max()
    return bool(change > (_SAME_COSINE if flat else _SAME_SINE))


def restarted(solution: Solution, **blocks: Floats) -> Solution:
    """The full fit of the same problem, with other first values for some blocks."""
    problem = solution.problem
    start = problem.layout.parameters(solution.state.parameters, **blocks)
    return full_fit(rough_fit(problem, start, solution.log_weight))
