"""The paper's shapes, as rivals of the general model. Where one is true, it is far more precise."""

import math
from collections.abc import Sequence
from dataclasses import replace

from boge.estimation.model.bending import PlanarBending, SinusoidBending, arc_bending
from boge.estimation.model.cable import Cable, link_fractions
from boge.estimation.model.priors import SHAPE
from boge.estimation.solve.refine import linearised_at, refitted, rough_fit, with_best_priors
from boge.estimation.solve.solution import Solution
from boge.geometry.alignment import rms_distance_m

# Against the general model's 1. Real cables are seldom so simple.
SIMPLE_LOG_WEIGHT = math.log(0.5)
# A simple model whose rough fit promises this much less log evidence than its rival is dropped.
_HOPELESS = 25.0
_NEAR_SIGMAS = 8.0


def simple_cables(general: Cable) -> list[Cable]:
    """An arc, and an arc with one sinusoid, in the general model's plane if it has one."""
    if general.corners or not isinstance(general.bending, PlanarBending):
        return []
    axes, fractions = general.bending.axes, link_fractions(general.lengths_m)
    bendings = arc_bending(axes, fractions), SinusoidBending(axes, fractions)
    return [general.bent_by(bending) for bending in bendings]


def is_simple(cable: Cable) -> bool:
    """Whether it is one of those, whose basis holds only a turn and an arc."""
    return isinstance(cable.bending, PlanarBending) and cable.bending.basis.shape[1] == 2


def simple_solutions(general: Solution, cables: Sequence[Cable]) -> list[Solution]:
    """The same measurements under each simple model that comes near them."""
    problem, solutions = general.problem, []
    reach_m = _NEAR_SIGMAS * math.sqrt(general.variances_m2.mean())
    for cable in cables:
        simple = replace(problem, model=replace(problem.model, cable=cable))
        shape = cable.through(general.positions_m)
        parameters = simple.layout.parameters(general.state.parameters, **shape)
        if rms_distance_m(cable.offsets(parameters), general.state.offsets_m) > reach_m:
            continue
        rough = rough_fit(simple, parameters, general.log_weight + SIMPLE_LOG_WEIGHT)
        promise = linearised_at(rough, simple, rough.state.parameters).plain_log_evidence
        if promise > general.log_evidence - _HOPELESS:
            start = replace(rough, members={**general.members, SHAPE: rough.members[SHAPE]})
            solutions.append(with_best_priors(refitted(start, simple, rough.state.parameters)))
    return solutions
