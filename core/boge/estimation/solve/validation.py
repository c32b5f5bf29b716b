"""From the solutions found to one answer, and whether to believe it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boge.estimation.model.sources import ELEVATION, SLOWNESS
from boge.estimation.solve.aliases import objection_to_turns
from boge.estimation.solve.cross_validation import Validation, cross_validated
from boge.estimation.solve.endfire import MULTIPATH_MISFIT, objection_to_endfire, objection_to_spans
from boge.estimation.solve.ranking import rival_tempering
from boge.estimation.solve.relief import with_relief
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task
from boge.geometry.alignment import deformation_m2, rms_distance_m
from boge.typing import Floats

UNEXPLAINED = "no shape explains the sound"

# The sound must be this much likelier, in log odds, from the shape than from nothing in particular.
_LEAST_LOG_ODDS = 6.0
# Delays known outright were detected as a source's already, and need only 20 to 1.
_LEAST_TIMED_LOG_ODDS = 3.0
# Evidence between basins is less sure than it looks, so its logarithm is divided by this.
_TEMPER = 1.5
_MOST_RIVAL_WEIGHT = 0.1
# Shapes this much phase apart, rms, are different answers rather than one answer's spread.
_RIVAL_RAD = math.pi / 2
_RIVAL_BEARING_RAD = math.radians(8.0)
_NEGLIGIBLE_WEIGHT = 1e-3
_AMBIGUOUS_WEIGHT = 0.02
_MOST_MISFIT = 0.5
# What validation or rival shapes may add, as a share of the sigma that the references give alone.
_MOST_GROWTH = 0.5
# This much ripple means deep fades. Few beats leave room for no misfit, and many for a little.
_FADE_RIPPLE, _FEW_BEATS, _FADE_MISFIT = 0.3, 3.0, 0.05
# No water is this much slower than stated. Sound from above is faster: twice as fast from 60°.
_MOST_SLOWNESS, _LEAST_SLOWNESS = 0.1, -0.5


@dataclass(frozen=True, eq=False)
class Verdict:
    """The posterior over all the solutions."""

    best: Solution
    positions_m: Floats
    variances_m2: Floats
    bearings_rad: Floats
    rival_variances_m2: Floats
    """The part of `variances_m2` that comes from the solutions differing, mirror images aside."""
    rival: Solution
    """The one that adds most to them."""
    shape_variance_m2: float
    """The mean of `variances_m2` that is left after the best shift and turn."""
    rival_shape_variance_m2: float
    validation: Validation
    """Of `best`. Its variances are included above."""
    mirrored: bool
    """The positions are those of `best`'s mirror image."""
    ambiguous: bool
    objection: str
    """Why the result cannot be called calibrated. Empty if it can."""


@dataclass(frozen=True, eq=False)
class _Image:
    """A solution, or its mirror image where that fits as well."""

    solution: Solution
    positions_m: Floats
    bearings_rad: Floats
    score: float


def judge(task: Task, solutions: Sequence[Solution]) -> Verdict:
    """Average the solutions of the likeliest basin, and let the others widen its sigma."""
    images = [
        image for solution in with_relief(task, solutions) for image in _images(task, solution)
    ]
    scores = np.array([image.score for image in images])
    # Of two sides that fit alike, the left is kept, so that the answer does not flicker.
    best = max(
        images, key=lambda each: each.score + 1e-3 * int(task.mirror.on_left(each.bearings_rad[0]))
    )
    wavenumber = best.solution.wavenumber
    near = np.array(
        [_near(each, best.positions_m, best.bearings_rad, wavenumber) for each in images]
    )
    temper = _TEMPER * rival_tempering(task, best.solution)
    weights = np.exp((scores - scores.max()) / np.where(near, 1.0, temper))
    # A remote chance of a distant shape says nothing of the usual error, yet would swamp sigma.
    weights[~near & (weights < _NEGLIGIBLE_WEIGHT)] = 0.0
    weights /= weights.sum()
    shapes = np.array([each.positions_m for each in images])
    positions = best.positions_m + np.average(shapes[near] - best.positions_m, 0, weights[near])

    squares = np.sum((shapes - positions) ** 2, axis=2)
    variances = weights @ squares
    rival_shape = shape_variance = float(weights @ [deformation_m2(e, positions) for e in shapes])
    within = np.zeros(len(positions))
    for image, weight in zip(images, weights, strict=True):
        if weight > _NEGLIGIBLE_WEIGHT:
            within += weight * image.solution.variances_m2
            shape_variance += weight * image.solution.shape_variance_m2
    variances += within
    mirror = task.mirror.positions(best.positions_m), task.mirror.bearings_rad(best.bearings_rad)
    mirrors = ~near & [_near(each, *mirror, wavenumber) for each in images]
    reach = max(_RIVAL_RAD / wavenumber, 3 * math.sqrt(best.solution.variances_m2.mean()))
    apart = np.array([rms_distance_m(shape, positions) > reach for shape in shapes])
    rivals = float(weights[apart & ~mirrors].sum())
    between = weights[~mirrors] @ squares[~mirrors] / weights[~mirrors].sum()
    ambiguous = bool(weights[mirrors].sum() > _AMBIGUOUS_WEIGHT)
    if ambiguous:
        # A side that is in doubt at all is treated as a toss-up.
        variances += max(0.5 - weights[mirrors].sum(), 0.0) * squares[mirrors].mean(axis=0)
    validation = cross_validated(best.solution)
    variances += validation.variances_m2
    shape_variance += validation.shape_variance_m2
    objection = objection_to(best.solution) or objection_to_misses(task, validation)
    if rivals > _MOST_RIVAL_WEIGHT and _yields_to_rivals(task, best.solution, between, objection):
        objection = f"rival shapes fit the sound almost as well (probability {rivals:.2f})"
    return Verdict(
        best=best.solution,
        positions_m=positions,
        variances_m2=variances,
        bearings_rad=best.bearings_rad,
        rival_variances_m2=between + np.maximum(within - best.solution.variances_m2, 0.0),
        rival=images[int(np.argmax(weights * squares.mean(axis=1) * ~mirrors))].solution,
        shape_variance_m2=min(shape_variance, float(variances.mean())),
        rival_shape_variance_m2=rival_shape,
        validation=validation,
        mirrored=best.positions_m is not best.solution.positions_m,
        ambiguous=ambiguous,
        objection=objection,
    )


def _yields_to_rivals(task: Task, best: Solution, between_m2: Floats, objection: str) -> bool:
    """Whether likely rivals are the reason to hold a shape, rather than only to widen its sigma."""
    # The rivals of lines stand for many more, a turn apart.
    if not _is_timed(best):
        return not objection
    # Delays that several shapes fit well can pass for chance, but the rivals are the cause.
    return not objection_to(best, tracked=True) if objection else _is_too_wide(task, between_m2)


def _is_too_wide(task: Task, added_m2: Floats) -> bool:
    return bool(added_m2.mean() >= _MOST_GROWTH**2 * np.mean(task.nominal[1] ** 2))


def objection_to_misses(task: Task, validation: Validation) -> str:
    """Why a sigma that has grown this much to cover its misses is no calibration."""
    if not _is_too_wide(task, validation.variances_m2):
        return ""
    return "the shape fails validation: it does not predict the rest of the sound and the survey"


def objection_to(solution: Solution, tracked: bool = False) -> str:
    """Why one solution cannot be believed, even with no rival. Empty if it can."""
    # A tracked solution has paid for its freedom already, so its fit alone is judged.
    least = _LEAST_TIMED_LOG_ODDS if _is_timed(solution) else _LEAST_LOG_ODDS
    # A phase for each channel can follow one wavefront on any shape, and many shapes were tried.
    least *= 2 if solution.problem.model.channels and not tracked else 1
    if (solution.fitted_log_odds if tracked else solution.sound_log_odds) < least:
        return f"{UNEXPLAINED} clearly better than chance"
    if solution.misfit > _MOST_MISFIT:
        return f"the best shape leaves {solution.misfit:.0%} of the sound unexplained"
    if objection := objection_to_endfire(solution):
        return objection
    if rests_on_a_fade(solution):
        return "the only line fades along the cable, as in multipath, and its phase may slip there"
    unsettled = "" if tracked else objection_to_search(solution)
    return unsettled or _objection_to_speed(solution, tracked)


def objection_to_search(solution: Solution) -> str:
    """What this sound cannot settle, but a track brings from earlier sound: turns, and sides."""
    return objection_to_spans(solution) or objection_to_turns(solution)


def is_plausible(solution: Solution) -> bool:
    """Whether it explains the sound at a possible speed, whatever else is held against it."""
    explained = solution.sound_log_odds > _LEAST_LOG_ODDS and solution.misfit < MULTIPATH_MISFIT
    return explained and not _objection_to_speed(solution, tracked=False)


def _is_timed(solution: Solution) -> bool:
    """Whether some of its sound is delays that are known outright."""
    return any(each.front.leads_m is not None for each in solution.problem.observations)


def _objection_to_speed(solution: Solution, tracked: bool) -> str:
    """Whether most wavefronts need an absurd speed."""
    mains = [each.sources[0] for each in solution.problem.observations]
    slowness = solution.state.sources[mains, SLOWNESS]
    if np.mean(slowness > _MOST_SLOWNESS) > 0.5:
        echoes = ", unless echoes are the cause" if solution.misfit > _FADE_MISFIT else ""
        settings = "that setting, the sample rate, and the unit of the lengths"
        return f"{UNEXPLAINED} at anything near sound_speed_mps; check {settings}{echoes}"
    # Lengths in feet look just like a source overhead, unless it was followed there.
    steep = not tracked and not solution.problem.cable.free
    level = np.cos(solution.state.sources[mains, ELEVATION] * steep)
    if np.mean((1 + slowness) * level - 1 < _LEAST_SLOWNESS) > 0.5:
        return (
            "the sound crosses the array at over twice sound_speed_mps: "
            "its source is nearly overhead, or that setting, the sample rate or a unit is wrong"
        )
    return ""


def rests_on_a_fade(solution: Solution) -> bool:
    """Whether a lone wavefront is arrivals that nearly cancel, and more than the fit has modelled.

    Its phase can then gain a whole turn across the fade, which a kink explains as well.
    """
    first, *others = solution.problem.observations
    if others or len(first.sources) == 1 or np.min(first.inflation) == 1.0:
        return False
    leads = np.array(solution.state.leads_m)
    beats = first.front.wavenumber * np.ptp(leads - leads[0], axis=1).max() / math.tau
    doubtful = beats < _FEW_BEATS or solution.misfit > _FADE_MISFIT
    return bool(first.front.ripple > _FADE_RIPPLE and doubtful)


def _images(task: Task, solution: Solution) -> list[_Image]:
    return [
        _Image(solution, positions, bearings, solution.log_evidence - task.sector_cost(bearings))
        for positions, bearings in task.images(solution.positions_m, solution.mean_bearings_rad)
    ]


def _near(image: _Image, positions_m: Floats, bearings_rad: Floats, wavenumber: float) -> bool:
    turn = abs(math.remainder(image.bearings_rad[0] - bearings_rad[0], math.tau))
    apart_rad = wavenumber * rms_distance_m(image.positions_m, positions_m)
    return turn < _RIVAL_BEARING_RAD and apart_rad < _RIVAL_RAD
