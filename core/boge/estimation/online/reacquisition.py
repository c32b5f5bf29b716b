"""The full run: a search from nothing, weighed against the shape being tracked."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Literal

import numpy as np

from boge.estimation.inference import Sound, rough_candidates, solutions_for
from boge.estimation.initialise.boge_starts import Start, boge_starts
from boge.estimation.initialise.search import explains
from boge.estimation.model.priors import NUISANCE, SHAPE, nearby_members
from boge.estimation.model.sources import BEARING, SLOWNESS, SOURCES, source_at
from boge.estimation.online.looks import Look, unmixed
from boge.estimation.online.records import Opinion, Rejected, Sounds
from boge.estimation.online.shape_filter import ShapeFilter
from boge.estimation.settings import objection_to_settings
from boge.estimation.solve.channel_errors import channel_hypotheses
from boge.estimation.solve.cross_validation import cross_validated
from boge.estimation.solve.outliers import suspects
from boge.estimation.solve.ranking import association, contenders, same_height, score
from boge.estimation.solve.refine import linearised_at, refitted, rough_fit, with_best_priors
from boge.estimation.solve.solution import Solution
from boge.estimation.solve.validation import (
    UNEXPLAINED,
    Verdict,
    is_plausible,
    judge,
    objection_to,
    objection_to_misses,
    objection_to_search,
)
from boge.estimation.task import Task
from boge.geometry.alignment import deformation_m2, rms_distance_m
from boge.typing import Floats

Held = tuple[Literal["held"], str, Rejected | None]
FullRun = tuple[Literal["replaced", "confirmed"], ShapeFilter] | Held

# In log evidence: what a new shape must gain, and how far behind a rival can be ignored.
_CLEARLY_BETTER, _IGNORED = 4.0, 12.0
_SAME_SHAPE_RAD = 1.0
_RULED_OUT = 0.1
# One look can miss a rival, or rank it low by chance. So much of its variance outlasts a search.
_RIVAL_MEMORY = 0.7


def full_run(
    task: Task,
    sounds: Sounds,
    look: Look,
    track: ShapeFilter | None,
    generator: np.random.Generator,
    earlier: Sequence[Start] = (),
) -> FullRun:
    """Search this look afresh, and validate the outcome. `track` has already taken it in."""
    starts = [*starts_from(task, sounds.opinion), *earlier]
    if track and track.rival:
        starts.append((track.rival[0], track.rival[1] + source_at(track.solution.bearings_rad[0])))
    result = _searched(task, sounds, look, track, starts, generator)
    if result[0] == "held":
        return result
    validation = cross_validated(result[1].solution)
    if objection := objection_to_misses(task, validation):
        return "held", objection, _rejected(result[1].solution, look)
    return result[0], replace(result[1], validation=validation)


def _searched(
    task: Task,
    sounds: Sounds,
    look: Look,
    track: ShapeFilter | None,
    starts: Sequence[Start],
    generator: np.random.Generator,
) -> FullRun:
    task = task.tempered_for(look.fronts)
    spares = unmixed(task, sounds.lines, look)
    sound = Sound(look.fronts, spares, starts=starts)
    # BOGE searches for whole turns, which delays known outright do not need.
    if seed := next((each for each in (*spares, *look.fronts) if each.leads_m is None), None):
        from_boge = partial(boge_starts, task, seed.values[:, None], seed.wavenumber, seed.heard, 0)
        sound = replace(sound, extra_starts=cache(from_boge))
    # A healthy track needs only a check, which the next run repeats with other draws.
    thorough = track is None or bool(track.rival) or sounds.opinion.disputed
    unweighed = set(channel_hypotheses(track.solution)) - track.weighed if track else set()
    if track and unweighed:
        track, thorough = replace(track, weighed=track.weighed | unweighed), True
    if track and not thorough and _vouched_for(task, track.solution, look, sounds.opinion):
        return "confirmed", _retuned(track, None, generator)
    rough = rough_candidates(task, sound, generator, thorough)
    if track is None:
        solutions = solutions_for(task, sound, generator, rough, simple_models=False)
        if not solutions:
            return "held", UNEXPLAINED, None
        return _adopted(task, judge(task, solutions), look, (), generator)

    tracked = track.solution
    alone = tracked.problem.alone()
    own = rough_fit(alone, tracked.state.parameters, tracked.log_weight)
    leaders = contenders(task, [own, *rough], _IGNORED, len(rough) + 1)
    settled = not alone.survey.doubted and not suspects(tracked, task.tempering)
    settled = settled and not (unweighed or track.rival)
    if settled and all(_same(task, each, tracked) for each in leaders):
        return "confirmed", _retuned(track, None, generator)
    kept = with_best_priors(
        refitted(replace(tracked, shape_members=None), alone, tracked.state.parameters)
    )
    verdict = judge(
        task, [kept, *solutions_for(task, sound, generator, rough, simple_models=False)]
    )
    if score(task, verdict.best) > score(task, kept) + _CLEARLY_BETTER:
        return _adopted(task, verdict, look, track.names, generator)
    # The track has carried its turns and sides from sound that settled them, as this look may not.
    if (objection := objection_to(kept)) and objection != objection_to_search(kept):
        return "held", objection, _rejected(kept, look)
    return "confirmed", _retuned(track, verdict, generator)


def starts_from(task: Task, opinion: Opinion) -> list[Start]:
    """The periodic BOGE run's shape and source, if it has them."""
    if opinion.estimate is None:
        return []
    arrival = opinion.estimate.arrivals[0]
    curvature = arrival.inverse_range_per_m * task.cable.length_m
    return [(opinion.estimate.positions_m, source_at(math.radians(arrival.bearing_deg), curvature))]


def _vouched_for(task: Task, tracked: Solution, look: Look, opinion: Opinion) -> bool:
    """Whether BOGE's own search from nothing has just found this shape, and left no doubt."""
    found, survey = opinion.estimate, tracked.problem.survey
    if not (found and opinion.new) or survey.doubted or suspects(tracked, task.tempering):
        return False
    apart_m = rms_distance_m(found.positions_m, tracked.state.positions_m)
    doubt_rad = tracked.wavenumber * math.sqrt(apart_m**2 + np.mean(found.sigma_m**2))
    alone = all(len(each.sources) == 1 for each in tracked.problem.observations)
    return doubt_rad < _SAME_SHAPE_RAD / 2 and alone and explains(tracked, look.fronts)


def _same(task: Task, solution: Solution, tracked: Solution) -> bool:
    """Whether a rough fit would refine to the tracked shape, or to its mirror image."""
    if association(solution) != association(tracked):
        return False
    if not any(same_height(solution.state.sources[0], each) for each in tracked.state.sources):
        return False
    images = task.images(solution.state.positions_m, solution.bearings_rad)
    return any(
        tracked.wavenumber * rms_distance_m(positions, tracked.state.positions_m) < _SAME_SHAPE_RAD
        and np.cos(bearings[0] - tracked.bearings_rad).max() > math.cos(0.1)
        for positions, bearings in images
    )


def _retuned(
    track: ShapeFilter, verdict: Verdict | None, generator: np.random.Generator
) -> ShapeFilter:
    """The track under the priors that its evidence now prefers."""
    tracked = track.solution
    members = nearby_members(tracked.problem.cable.bending.prior, tracked.members[SHAPE], generator)
    solution = with_best_priors(replace(tracked, shape_members=members))
    alone = solution.problem.alone()
    one_prior = replace(solution, shape_members=np.array([solution.members[SHAPE]]))
    slowness, doubt, bent = _slowness(linearised_at(one_prior, alone, solution.state.parameters))
    # More of the same sound need not settle the source's range, yet one prior is in force.
    doubt = np.maximum(doubt, solution.variances_m2 - solution.own_variances_m2)
    bent = max(bent, solution.shape_variance_m2 - solution.own_shape_variance_m2)
    if verdict:
        # The verdict's rivals, measured from the tracked shape rather than from its own choice.
        doubt += verdict.rival_variances_m2
        bent += verdict.rival_shape_variance_m2
        bent += deformation_m2(verdict.positions_m, solution.state.positions_m) / 2
        if not verdict.ambiguous:
            doubt += np.sum((verdict.positions_m - solution.state.positions_m) ** 2, axis=1) / 2
        lingers = _RIVAL_MEMORY * track.doubt_m2.mean() > solution.own_variances_m2.mean()
        rival = _rival(verdict, solution) or (track.rival if lingers else None)
        track = replace(track, ambiguous=verdict.ambiguous, rival=rival)
    # Sound that only repeats its errors does not dispel the doubts that there were.
    repeated = 1 - max(each.fresh_share for each in tracked.problem.observations)
    repeated = max(repeated, _RIVAL_MEMORY * bool(track.rival))
    return replace(
        track,
        solution=solution,
        slowness=slowness,
        doubt_m2=np.maximum(doubt, repeated * track.doubt_m2),
        shape_doubt_m2=max(bent, repeated * track.shape_doubt_m2),
    )


def _adopted(
    task: Task, verdict: Verdict, look: Look, taken: Sequence[int], generator: np.random.Generator
) -> FullRun:
    settings = objection_to_settings(task, look.fronts, verdict.best, generator, doubts_slack=True)
    if objection := settings or verdict.objection:
        return "held", objection, _rejected(verdict.best, look, bool(settings))
    solution = verdict.best
    if verdict.mirrored:
        solution = _reflected(task, solution)
    first = max(taken, default=-1) + 1
    names = tuple(range(first, first + solution.problem.model.sources))
    slowness, doubt, bent = _slowness(solution)
    # One look seldom settles how smooth the cable is, yet the track will run under one prior.
    doubt = np.maximum(doubt, solution.variances_m2 - solution.own_variances_m2)
    doubt += verdict.rival_variances_m2
    bent = max(bent, solution.shape_variance_m2 - solution.own_shape_variance_m2)
    bent += verdict.rival_shape_variance_m2
    track = ShapeFilter(solution, look.time_s, names, verdict.ambiguous, doubt, slowness, bent)
    return "replaced", replace(track, rival=_rival(verdict, solution))


def _rival(verdict: Verdict, tracked: Solution) -> Start | None:
    """Of the verdict's best and its chief rival, the further from the track, if they contest."""
    if verdict.rival_variances_m2.mean() < verdict.best.variances_m2.mean():
        return None
    states = verdict.best.state, verdict.rival.state
    state = max(states, key=lambda e: rms_distance_m(e.positions_m, tracked.state.positions_m))
    return state.positions_m, state.sources[0] - source_at(tracked.bearings_rad[0])


def _rejected(solution: Solution, look: Look, wrong_settings: bool = False) -> Rejected | None:
    if not (wrong_settings or is_plausible(solution)):
        return None
    return Rejected(
        solution.positions_m,
        solution.state.sources[0],
        float(solution.variances_m2.mean()),
        frozenset(each.front.sound for each in solution.problem.observations),
        solution.problem.model.sources,
        look.sporadic,
        wrong_settings,
    )


def _slowness(free: Solution) -> tuple[tuple[float, ...], Floats, float]:
    """Each source's slowness as one look has it, and what its doubt adds to both variances."""
    places = free.problem.layout.places(SOURCES)[:, SLOWNESS]
    # The part of the covariance that goes with the slowness.
    directions = np.linalg.qr(free.mixed_root[places].T)[0]
    # The stated speed stands until it is ruled out, since every bearing would jitter with it.
    sweep = free.sweep(NUISANCE)
    group = free.problem.layout.groups[NUISANCE]
    sigmas = group.family.sigmas[sweep.members][:, group.places == places[0]][:, 0]
    ruled_out = sweep.weights[sigmas == sigmas.min()].sum() < _RULED_OUT
    slowness = free.parameters.vector[places] * ruled_out
    root = free.mixed_root @ directions
    return tuple(slowness.tolist()), free.spread_m2(root), free.deformation_m2(root)


def _reflected(task: Task, solution: Solution) -> Solution:
    problem, state = solution.problem, solution.state
    sources = state.sources.copy()
    sources[:, BEARING] = task.mirror.bearings_rad(solution.bearings_rad)
    shape = problem.cable.through(task.mirror.positions(state.positions_m))
    parameters = problem.layout.parameters(state.parameters, **shape, sources=sources)
    return refitted(solution, problem, rough_fit(problem, parameters).state.parameters)
