"""Which solutions are the likelier, and which are the same."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from boge.estimation.model.sources import ELEVATION, SAME_COSINE, SLIGHT_ELEVATION
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task
from boge.geometry.alignment import rms_distance_m
from boge.typing import Floats

# Shapes within this much phase of each other, rms, with one bearing, share a basin.
_SAME_BASIN_RAD = 0.25
_SAME_BEARING_RAD = math.radians(4.0)
_CORNER_TEMPERING = 1.4


def rough_score(task: Task, solution: Solution) -> float:
    """The log posterior probability under the prior in force, up to a constant."""
    return solution.plain_log_evidence + solution.member_log_odds - sector_cost(task, solution)


def score(task: Task, solution: Solution) -> float:
    """The same, averaged over the priors."""
    return solution.log_evidence - sector_cost(task, solution)


def rival_tempering(task: Task, best: Solution) -> float:
    """How many times surer than it is the evidence for a cable with corners may look.

    Corners can follow an echo's phase errors, and their priors are little more than a guess.
    """
    return max(task.tempering, _CORNER_TEMPERING) if best.problem.cable.corners else 1.0


def sector_cost(task: Task, solution: Solution) -> float:
    """What the solution's sources pay for lying outside the sector, on the better side."""
    bearings = solution.bearings_rad
    cost = task.sector_cost(bearings)
    return (
        min(cost, task.sector_cost(task.mirror.bearings_rad(bearings))) if task.symmetric else cost
    )


def same_basin(
    first_m: Floats, first_rad: float, second_m: Floats, second_rad: float, wavenumber: float
) -> bool:
    """Whether two shapes, each with the bearing of its source, would refine to one."""
    if abs(math.remainder(first_rad - second_rad, math.tau)) > _SAME_BEARING_RAD:
        return False
    return wavenumber * rms_distance_m(first_m, second_m) < _SAME_BASIN_RAD


def same_height(source: Floats, other: Floats) -> bool:
    """Whether two sources' rows are steep alike. If not, much the same shape can suit both."""
    return abs(math.cos(source[ELEVATION]) - math.cos(other[ELEVATION])) < SAME_COSINE


def contenders(
    task: Task,
    solutions: Sequence[Solution],
    margin: float,
    most: int,
    scoring: Callable[[Task, Solution], float] = rough_score,
) -> list[Solution]:
    """The best of each basin, the likeliest first, down to `margin` behind it."""
    scores = np.nan_to_num([scoring(task, each) for each in solutions], nan=-np.inf)
    kept: list[Solution] = []
    for index in np.argsort(-scores):
        if len(kept) == most or not scores[index] >= scores.max() - margin:
            break
        if not any(repeats(task, solutions[index], other) for other in kept):
            kept.append(solutions[index])
    return kept


def contenders_and_level(
    task: Task, rough: Sequence[Solution], margin: float, most: int
) -> list[Solution]:
    """The contenders among rough fits, and the best with level sources if none of them has.

    Under broad priors, a steep source gains much merely by telling less about the shape.
    """
    kept = contenders(task, rough, margin, most)
    if task.cable.free or any(map(_level, kept)):
        return kept
    return kept + contenders(task, list(filter(_level, rough)), margin, 1)


def _level(solution: Solution) -> bool:
    return bool(np.abs(solution.state.sources[:, ELEVATION]).max() < SLIGHT_ELEVATION)


def repeats(task: Task, solution: Solution, other: Solution) -> bool:
    """Whether two solutions are one, or mirror images that nothing tells apart."""
    if association(solution) != association(other):
        return False
    own, others = solution.problem.model, other.problem.model
    if own.channels != others.channels or bool(own.medium) != bool(others.medium):
        return False
    if not same_height(solution.state.sources[0], other.state.sources[0]):
        return False
    known = other.state.positions_m, other.bearings_rad[0], other.wavenumber
    images = task.images(solution.state.positions_m, solution.bearings_rad)
    return any(same_basin(shape, bearings[0], *known) for shape, bearings in images)


def association(solution: Solution) -> tuple[int, list[int]]:
    """How many sources there are, and how many of them each wavefront holds."""
    problem = solution.problem
    return problem.model.sources, sorted(len(each.sources) for each in problem.observations)
