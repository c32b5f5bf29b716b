"""What many key frames may have in common must count once, not once for each of them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from boge.estimation.measurements.arrivals import Observation
from boge.estimation.model.blocks import Layout
from boge.estimation.model.model import Model
from boge.estimation.model.sources import SOURCES
from boge.estimation.online.fixed.key_frames import KeyFrame
from boge.estimation.solve.alternatives import with_medium
from boge.estimation.solve.channel_errors import channel_hypotheses, with_channel_errors
from boge.estimation.solve.problem import Problem
from boge.estimation.solve.refine import (
    linearised_at,
    refitted,
    rescaled_observations,
    with_best_priors,
)
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task
from boge.signal.median import median
from boge.typing import Floats


@dataclass(frozen=True)
class _Reweighted(Model):
    """The same model, with other odds among the priors of its sources."""

    log_odds: tuple[float, ...] = ()

    @cached_property
    def layout(self) -> Layout:
        blocks = dict(Model(**_fields_of(self)).layout.blocks)
        family = blocks[SOURCES].prior
        family = replace(family, log_weights=family.log_weights + self.log_odds)
        blocks[SOURCES] = replace(blocks[SOURCES], prior=family)
        return Layout(list(blocks.values()))


def counted_once(solution: Solution, frames: Sequence[KeyFrame]) -> Solution:
    """A full fit, fitted again with the errors that persist counted once for all the frames.

    Misfit beyond the noise may be the same in every frame, as a channel's phase is. Each of n
    frames therefore has n times that variance, which covers any correlation between them.
    """
    count, model = len(solution.problem.observations), solution.problem.model
    if count == 1:
        return solution
    shares = {f: each.random_share(f) for each in frames for f in (each.front, each.bare_front)}
    # The second round sees the misfit that the first fit had taken for bends.
    for _ in range(2):
        observations = tuple(
            replace(each, inflation=count * each.inflation - (count - 1) * shares[each.front])
            for each in rescaled_observations(solution)
        )
        log_odds = tuple((_log_occam(solution) * (1 - 1 / count)).tolist())
        reweighted = _Reweighted(**_fields_of(model), log_odds=log_odds)
        problem = replace(solution.problem, model=reweighted, observations=observations)
        solution = _refitted(solution, problem)
    return solution


def with_shared_channels(task: Task, best: Solution, frames: Sequence[KeyFrame]) -> list[Solution]:
    """Refits in which what persists is the channels' errors, the same in every frame."""
    bare = {front: e.bare_front for e in frames for front in (e.front, e.bare_front)}
    problem = best.problem
    observations = tuple(
        replace(e, front=bare[e.front], inflation=1.0) for e in problem.observations
    )
    model = Model(**_fields_of(problem.model))
    start = replace(best, problem=replace(problem, model=model, observations=observations))
    if not channel_hypotheses(start):
        return []
    start = linearised_at(start, start.problem, model.layout.parameters(best.state.parameters))
    return [counted_once(each, frames) for each in with_channel_errors(task, start)]


def in_moving_water(best: Solution, frames: Sequence[KeyFrame]) -> list[Solution]:
    """A refit in which the frames differ because the water does."""
    model = Model(**_fields_of(best.problem.model))
    start = replace(best, problem=replace(best.problem, model=model))
    start = linearised_at(start, start.problem, model.layout.parameters(best.state.parameters))
    return [counted_once(each, frames) for each in with_medium(start)]


def in_equal_noise(solutions: Sequence[Solution]) -> list[Solution]:
    """Rivals, with each frame's noise at the least that any of them needs.

    Else the slightest difference in misfit would count for every frame over again.
    """

    def kind(observation: Observation) -> tuple[object, int]:
        return observation.front, len(observation.sources)

    def level(observation: Observation) -> float:
        return median(np.atleast_1d(observation.inflation).astype(float))

    least: dict[tuple[object, int], float] = {}
    for each in (each for solution in solutions for each in solution.problem.observations):
        least[kind(each)] = min(level(each), least.get(kind(each), np.inf))
    evened = []
    for solution in solutions:
        before = solution.problem.observations
        if len(before) == 1 or all(level(each) == least[kind(each)] for each in before):
            evened.append(solution)
            continue
        after = (replace(e, inflation=e.inflation * least[kind(e)] / level(e)) for e in before)
        evened.append(_refitted(solution, replace(solution.problem, observations=tuple(after))))
    return evened


def _fields_of(model: Model) -> dict[str, Any]:
    return {each.name: getattr(model, each.name) for each in fields(Model)}


def _refitted(solution: Solution, problem: Problem) -> Solution:
    parameters = problem.layout.parameters(solution.state.parameters)
    return with_best_priors(refitted(replace(solution, shape_members=None), problem, parameters))


def _log_occam(solution: Solution) -> Floats:
    """What each prior of the sources pays for its width, less what the one for any source pays.

    One ship has much the same range in all its frames. Paid for each of them, a wide prior would
    lose to "far off", and the wavefronts' curvature would be fitted as a bend.
    """
    layout = solution.problem.layout
    family, places = layout.blocks[SOURCES].prior, layout.places(SOURCES)
    widest = family.sigmas[family.broad].reshape(places.shape)
    own = solution.linear.sound_information[places[:, :, None], places[:, None, :]]
    covariances = np.linalg.inv(own + np.eye(places.shape[1]) / widest[:, None] ** 2)
    variances = np.diagonal(covariances, axis1=1, axis2=2).ravel()
    logs = np.log1p(np.minimum(family.sigmas, widest.ravel()) ** 2 / variances).sum(axis=1) / 2
    return np.asarray(logs - logs[family.broad])
