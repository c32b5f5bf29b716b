"""Sources too faint for their eigenvectors: the beam's power is the likelihood instead."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boge.conventions import direction, sector_span
from boge.estimation.initialise.boge_starts import Start
from boge.estimation.measurements.arrivals import SingleArrival
from boge.estimation.measurements.extraction import SubspaceEstimate
from boge.estimation.model.cable import Cable
from boge.estimation.model.model import Model
from boge.estimation.model.sources import BEARING, source_at
from boge.estimation.solve.problem import Problem
from boge.estimation.solve.ranking import contenders, same_basin
from boge.estimation.solve.refine import refitted, rough_fit, with_best_priors
from boge.estimation.solve.simple_shapes import SIMPLE_LOG_WEIGHT, simple_cables
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task
from boge.paper.starts import feasible_shapes

# The paper's curves are scanned for arrays up to this long, in wavelengths.
_LONGEST_SCAN = 30.0
_CURVE_STEP_RAD = 0.3
_MOST_SHAPES = 400
_STARTS = 6
_START_MARGIN = 7.0
_SCORING_STEPS = 3


def scanned_starts(task: Task, subspace: SubspaceEstimate) -> list[Start]:
    """The loudest beams over the paper's feasible shapes and the nominal one."""
    wavenumber, length_m = subspace.wavenumber, task.cable.length_m
    if wavenumber * length_m > math.tau * _LONGEST_SCAN:
        return []
    shapes = task.nominal[0][None]
    if task.array.shape == "planar" and task.surveyed_array:
        curves = feasible_shapes(task.surveyed_array, _CURVE_STEP_RAD / wavenumber)
        shapes = np.concatenate([shapes, curves[:: len(curves) // _MOST_SHAPES + 1]])
    first_deg, width = sector_span(task.sector_deg)
    count = int(np.clip(math.radians(width) * wavenumber * length_m / 1.2, 8, 720))
    bearings_deg = first_deg + width * (np.arange(count) + 0.5) / count
    offsets = (shapes - shapes.mean(axis=1, keepdims=True)).astype(np.float32)
    phases = offsets @ (wavenumber * direction(bearings_deg)).T.astype(np.float32)
    odds = subspace.beam_log_odds(np.cos(phases) + 1j * np.sin(phases))
    starts: list[Start] = []
    for index in np.argsort(-odds.max(axis=1)):
        if len(starts) == _STARTS or odds[index].max() < odds.max() - _START_MARGIN:
            break
        bearing = math.radians(bearings_deg[odds[index].argmax()])
        if not any(
            same_basin(shapes[index], bearing, shape, source[BEARING], wavenumber / 2)
            for shape, source in starts
        ):
            starts.append((shapes[index], source_at(bearing)))
    return starts


def faint_solutions(
    task: Task, subspaces: Sequence[SubspaceEstimate], starts: Sequence[Start]
) -> list[Solution]:
    """Each start refined under each model, taking all the tones to come from one source."""
    solutions = []
    models = [(task.cable, 0.0), *((each, SIMPLE_LOG_WEIGHT) for each in simple_cables(task.cable))]
    for cable, log_weight in models:
        fits = [_scored(task, cable, subspaces, start, log_weight) for start in starts]
        kept = contenders(task, [fit for fit in fits if fit], 2 * _START_MARGIN, _STARTS)
        solutions += [_exact(with_best_priors(each), subspaces) for each in kept]
    return solutions


def _scored(
    task: Task, cable: Cable, subspaces: Sequence[SubspaceEstimate], start: Start, log_weight: float
) -> Solution | None:
    """Fisher scoring: fit the phase errors that the beam implies, and steer again."""
    problem = Problem(Model(cable, 1), task.survey, ())
    parameters = problem.layout.parameters(**cable.through(start[0]), sources=start[1])
    solution = None
    for _ in range(_SCORING_STEPS):
        leads = problem.state(parameters).leads_m[0]
        observations = tuple(
            SingleArrival(heard[0], (0,), heard[1])
            for subspace in subspaces
            if (heard := subspace.wavefront_near(leads))
        )
        if not observations:
            return None
        problem = replace(problem, observations=observations)
        if solution is None:
            solution = rough_fit(problem, parameters, log_weight)
            if np.abs(solution.state.survey_residual).max() > 6.0:
                return None
        else:
            solution = refitted(solution, problem, parameters)
        parameters = solution.state.parameters
    return solution and _exact(solution, subspaces)


def _exact(solution: Solution, subspaces: Sequence[SubspaceEstimate]) -> Solution:
    """With the beam's own likelihood in place of the linearised one, so that solutions compare."""
    leads = solution.state.leads_m[0]
    steerings = (np.exp(1j * each.wavenumber * leads)[:, None] for each in subspaces)
    odds = sum(each.beam_log_odds(a)[0] for each, a in zip(subspaces, steerings, strict=True))
    # What a further step would gain is the linearised likelihood's promise, and not the beam's.
    linear, step = solution.linear, solution.last_step
    promised = max(float(step @ (linear.sound_gradient - linear.sound_information @ step / 2)), 0.0)
    correction = solution.sound_correction + odds - solution.fitted_log_odds - promised
    return replace(solution, sound_correction=float(correction))
