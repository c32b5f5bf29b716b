"""From a start to a solution, with the priors and the noise level that the evidence prefers."""

from dataclasses import replace

import numpy as np

from boge.estimation.measurements.arrivals import MEDIAN_TO_SIGMA, Observation
from boge.estimation.model.blocks import Parameters
from boge.estimation.model.priors import NUISANCE, SHAPE
from boge.estimation.model.sources import ELEVATED_SLOWNESS, SLOWNESS, SOURCES, elevated
from boge.estimation.solve.gauss_newton import minimise
from boge.estimation.solve.problem import FINEST_SURVEY, Problem, State
from boge.estimation.solve.solution import Solution
from boge.signal.median import median
from boge.typing import Floats, Mask

# While a start is far from its optimum, nothing is trusted beyond these.
_ROUGH_SURVEY = 1e-3
_ROUGH_PHASE_RAD = 0.08
# Twice the noise, in variance: less than this does not upset a ranking.
_ROUGH_MISFIT = 4.0
_ROUNDS = 5
# A residual of more sigmas than this is an outlier, and loses weight until it is this large.
_OUTLIER = 4.0


def rough_fit(problem: Problem, parameters: Parameters, log_weight: float = 0.0) -> Solution:
    """A quick fit under broad priors and loose measurements: enough to rank starts."""
    loose = tuple(
        replace(each, inflation=max(1.0, _rough_noise_rad(each) / each.front.noise_rad) ** 2)
        for each in problem.observations
    )
    problem = replace(problem, observations=loose, survey_floor=_ROUGH_SURVEY).starting_at(
        parameters
    )
    members, odds = problem.layout.broad, 0.0
    if parameters[SOURCES][:, SLOWNESS].min(initial=0.0) < ELEVATED_SLOWNESS:
        members, odds = elevated(members)
    prior = problem.layout.prior(members, parameters)
    state, linear = minimise(problem, parameters, prior, steps=12, tolerance=0.5)
    return Solution(problem, state, linear, members, log_weight=log_weight, member_log_odds=odds)


def with_rough_noise(rough: Solution) -> Solution:
    """With each wavefront's noise raised to its misfit, if that is far larger.

    Else a shape that fits a noisy wavefront as well as any could ranks below one that ignores it.
    """
    observations = rough.problem.observations
    pairs = zip(observations, rough.state.sound_residuals, strict=True)
    ratios = [float(residual @ residual) / max(each.freedom, 1.0) for each, residual in pairs]
    if len(ratios) == 1 or max(ratios) < _ROUGH_MISFIT:
        return rough
    raised = tuple(
        replace(each, inflation=each.inflation * max(ratio, 1.0))
        for each, ratio in zip(observations, ratios, strict=True)
    )
    problem = replace(rough.problem, observations=raised)
    return refitted(rough, problem, rough.state.parameters, steps=2, tolerance=0.5)


def full_fit(rough: Solution) -> Solution:
    """Tighten a rough fit, alternating between the parameters, the priors and the noise."""
    observations = tuple(
        replace(each, inflation=_scatter(each, rough.state))
        for each in (each.rewrapped(rough.state) for each in rough.problem.observations)
    )
    problem = replace(rough.problem, observations=observations, survey_floor=FINEST_SURVEY)
    solution = refitted(rough, problem, rough.state.parameters)
    for _ in range(_ROUNDS):
        revised = with_best_priors(solution)
        settled = revised is solution
        observations = rescaled_observations(revised)
        if settled and observations is solution.problem.observations:
            break
        problem = replace(revised.problem, observations=observations)
        solution = refitted(revised, problem, revised.state.parameters)
    return solution


def refitted(
    solution: Solution,
    problem: Problem,
    parameters: Parameters,
    steps: int = 15,
    tolerance: float = 0.05,
) -> Solution:
    """The optimum of another problem, under the same priors."""
    problem = problem.starting_at(parameters)
    prior = problem.layout.prior(solution.members, parameters)
    state, linear = minimise(problem, parameters, prior, steps, tolerance)
    return replace(solution, problem=problem, state=state, linear=linear)


def linearised_at(solution: Solution, problem: Problem, parameters: Parameters) -> Solution:
    """Another problem under the same priors, at a point taken to be near its optimum."""
    return refitted(solution, problem, parameters, steps=0)


def with_best_priors(solution: Solution) -> Solution:
    """Under the priors with the most evidence, and at their optimum. Itself, if it has them."""
    revised, step = solution, solution.last_step
    for group in solution.members:
        sweep = revised.sweep(group)
        if _gain(sweep.log_evidences, sweep.members == revised.members[group]) > 0.3:
            members = {**revised.members, group: sweep.best}
            running = solution.sweep(SHAPE).contenders
            revised = replace(revised, members=members, shape_members=running)
            step = sweep.steps[sweep.members == sweep.best][0]
    if revised is solution:
        return solution
    # A long step along a curved valley ends far up its side, and is then the worse start.
    problem, start = solution.problem, solution.state.parameters
    stepped = problem.state(start + step).cost + revised.prior.cost(start.vector + step)
    gains = stepped < solution.state.cost + revised.prior.cost(start.vector)
    revised = refitted(revised, problem, start + step if gains else start)
    member = revised.members[NUISANCE]
    moved = (revised.state.parameters - start)[None]
    if member != solution.members[NUISANCE] and solution.leaves_basin(moved)[0]:
        return with_best_priors(replace(solution, slid=solution.slid | {member}))
    return revised


def rescaled_observations(solution: Solution) -> tuple[Observation, ...]:
    """The observations with their noise raised to match the misfit. The same, if it does."""
    observations = solution.problem.observations
    # The parameters that the sound decides are those that the priors and the survey do not.
    others = np.vstack(
        [
            solution.root / solution.prior.sigmas[:, None],
            solution.linear.survey_rows @ solution.root,
        ]
    )
    fitted = solution.problem.layout.size - np.vdot(others, others)
    share = fitted / max(len(observations), 1)
    revised = tuple(_rescaled(each, solution.state, share) for each in observations)
    same = all(new is old for new, old in zip(revised, observations, strict=True))
    return observations if same else revised


def _gain(log_evidences: Floats, in_force: Mask) -> float:
    return float(log_evidences.max() - log_evidences[in_force][0])


def _rough_noise_rad(observation: Observation) -> float:
    ripple = observation.front.ripple if len(observation.sources) == 1 else 0.0
    return max(_ROUGH_PHASE_RAD, 0.5 * ripple)


def _scatter(observation: Observation, state: State) -> float:
    """A first variance inflation, from differences that any smooth shape leaves alone."""
    residuals = observation.standardised(state)[observation.front.heard]
    if len(residuals) < 5:
        return 1.0
    ratio = (MEDIAN_TO_SIGMA * median(np.abs(np.diff(residuals, 2)))) ** 2 / 6
    return float(ratio) if ratio > 1 + 10 / np.sqrt(len(residuals)) else 1.0


def _rescaled(observation: Observation, state: State, fitted: float) -> Observation:
    residuals = observation.standardised(state)
    heard = observation.front.heard
    before = float(np.min(observation.inflation))
    freedom = max(observation.freedom / len(observation.sources[:2]) - fitted, 1.0)
    typical = MEDIAN_TO_SIGMA * median(abs(residuals[heard]))
    ceiling = _OUTLIER**2 * max(before, typical**2)
    ratio = np.minimum(residuals**2, ceiling).sum() / freedom
    # Within chance of the stated noise, the stated noise is the better estimate.
    level = float(ratio) if ratio > 1 + 2 * np.sqrt(2 / freedom) else 1.0
    inflation = np.where(residuals**2 > _OUTLIER**2 * level, residuals**2, level)
    if np.abs(np.log(inflation / observation.inflation)).max() < 0.25:
        return observation
    return replace(observation, inflation=inflation)
