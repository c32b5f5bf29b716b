"""Where sources may be, from their leads at the references alone.

Two sources in almost any directions can be suited by some free cable, so a fit stays near the
directions that it set out with. The references' leads do not depend on the shape between them.
"""

import math
from itertools import product

import numpy as np

from boge.conventions import bearing_difference
from boge.estimation import work
from boge.estimation.initialise.chain_kernels import choose_sides
from boge.estimation.initialise.sky import grid_leads
from boge.estimation.measurements.heights import ANYWHERE
from boge.estimation.model.sources import BEARING, BY_POSITION, ELEVATION, source_at, source_paths
from boge.estimation.solve.problem import State
from boge.estimation.solve.refine import rough_fit
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task
from boge.typing import Floats

_BEARINGS_DEG = np.arange(0.0, 360.0, 1.0)
# What the grid leaves: in a source's direction, and in its leads as a share of the cable's length.
_COARSE_RAD, _COARSE_SHARE = 0.015, 0.001
# Sources that differ by less than both of these refine to one.
_SAME_DEG, _SAME_SINE = 20.0, 0.2
# So many places are kept for each source, within this log probability, and so many sets fitted.
_MOST_PLACES, _MARGIN, _MOST_FITS = 3, 4.0, 4
# In log probability: a fit is more often wrong about a source's height than about its side.
_OTHER_SIDE = 1.0
# Sights whose second singular value is under this are as good as one.
_LEAST_SEEN = 0.15
# What it costs a cable to pass through the sights' plane, and the turn that it usually takes.
_FLIP_COST, _FLIP_RAD = 0.3, 0.3


def resected(task: Task, solution: Solution) -> list[Solution]:
    """A free cable's rough fits with its sources in each of the places that they may have."""
    problem, state = solution.problem, solution.state
    if not problem.cable.free or len(task.survey.references) < 3:
        return []
    elements, references_m, sigmas_m = task.survey.table
    offsets_m, length_m = references_m - task.nominal[0].mean(axis=0), task.cable.length_m
    curvatures, sines, unusual, _ = task.sky.grid[:, task.sky.grid[3] != ANYWHERE]
    steps = np.diff(np.eye(len(elements)), axis=0)
    covariance = np.diag(sigmas_m**2 + (_COARSE_SHARE * length_m) ** 2)
    covariance += _COARSE_RAD**2 * offsets_m @ offsets_m.T
    whitening = np.linalg.solve(np.linalg.cholesky(steps @ covariance @ steps.T), steps).T
    expected = grid_leads(offsets_m, _BEARINGS_DEG, curvatures, length_m, sines) @ whitening

    places = []
    for source, leads_m in zip(state.sources, state.leads_m, strict=True):
        costs = np.sum((expected - leads_m[elements] @ whitening) ** 2, axis=2) / 2
        turns = np.radians(_BEARINGS_DEG) - source[BEARING]
        costs += unusual[:, None] + _OTHER_SIDE * (1 - np.cos(turns)) / 2
        places.append(_places(costs, curvatures, sines))
    sets = sorted(product(*places), key=lambda each: sum(cost for cost, _ in each))[:_MOST_FITS]
    rows = [np.array([source for _, source in each]) for each in sets]
    # The fit's own sources are tried too, for the other ways in which its links can lie.
    rows = [state.sources, *(each for each in rows if not _are_same(each, state.sources))]
    starts = (
        problem.layout.parameters(
            state.parameters, sources=each, **problem.cable.through(_shape(task, each, state))
        )
        for each in rows
    )
    return [rough_fit(problem, each, solution.log_weight) for each in starts]


def _shape(task: Task, sources: Floats, state: State) -> Floats:
    """The positions that have the fit's leads from these sources.

    Two sights give a link's direction but for its side of their plane, which the references choose.
    """
    positions_m, lengths_m = task.nominal[0], task.cable.lengths_m
    elements, references_m, sigmas_m = task.survey.table
    # The second round sees the sources from where the links really are.
    for _ in range(2 * (len(sources) > 1)):
        work.START.spend(len(lengths_m))
        middles_m = (positions_m[1:] + positions_m[:-1]) / 2 - positions_m.mean(axis=0)
        sights = [source_paths(middles_m, e, task.cable.length_m)[:, BY_POSITION] for e in sources]
        left, seen, axes = np.linalg.svd(np.stack(sights, axis=1))
        if seen[:, 1].min() < _LEAST_SEEN:
            break
        parts_m = np.einsum("lsk,sl->lk", left[:, :, :2], np.diff(state.leads_m)) / seen[:, :2]
        steps_m = np.einsum("lk,lki->li", parts_m, axes[:, :2])
        across_m = np.sqrt(np.maximum(lengths_m**2 - np.sum(parts_m**2, axis=1), 0.0))
        normals = axes[:, 2] * np.sign(axes[:, 2] @ axes[len(axes) // 2, 2])[:, None]
        missed_m = references_m - np.cumsum([np.zeros(3), *steps_m], axis=0)[elements]
        turns = (across_m[1:] + across_m[:-1]) / lengths_m[1:]
        signs, _ = choose_sides(
            across_m,
            np.concatenate([[np.inf], _FLIP_COST + (turns / _FLIP_RAD) ** 2 / 2]),
            elements,
            np.diff(missed_m @ normals.mean(axis=0)),
            np.hypot(_COARSE_RAD * np.diff(task.along_m[elements]), sigmas_m[1:]),
        )
        steps_m += (signs * across_m)[:, None] * normals
        positions_m = np.cumsum([np.zeros(3), *steps_m], axis=0)
        positions_m += np.mean(references_m - positions_m[elements], axis=0)
    return positions_m


def _places(costs: Floats, curvatures: Floats, sines: Floats) -> list[tuple[float, Floats]]:
    """The cheapest distinct sources on a grid of (heights, bearings), with their costs."""
    places, limit = list[tuple[float, Floats]](), costs.min() + _MARGIN
    while len(places) < _MOST_PLACES and costs.min() < limit:
        row, column = np.unravel_index(costs.argmin(), costs.shape)
        bearing_deg, sine = _BEARINGS_DEG[column], sines[row]
        source = source_at(math.radians(bearing_deg), curvatures[row], 0.0, math.asin(sine))
        places.append((float(costs.min()), source))
        beside = np.abs(bearing_difference(_BEARINGS_DEG, bearing_deg)) < _SAME_DEG
        costs = np.where(np.outer(np.abs(sines - sine) < _SAME_SINE, beside), np.inf, costs)
    return places


def _are_same(first: Floats, second: Floats) -> bool:
    turned = np.cos(first[:, BEARING] - second[:, BEARING]) < math.cos(math.radians(_SAME_DEG))
    lifted = np.abs(np.sin(first[:, ELEVATION]) - np.sin(second[:, ELEVATION])) > _SAME_SINE / 2
    return not np.any(turned | lifted)
