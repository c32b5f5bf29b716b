"""Every explanation of the wavefronts that is worth weighing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from boge.estimation.initialise.boge_starts import Start
from boge.estimation.initialise.reflections import reflections
from boge.estimation.initialise.resection import resected
from boge.estimation.initialise.search import (
    explains,
    fit_budget,
    from_shape,
    rough_solutions,
    sources_apart,
)
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.sources import BEARING
from boge.estimation.solve.alternatives import (
    mirrored,
    restarted,
    with_medium,
    with_other_corners,
    with_other_elevations,
    with_other_heights,
)
from boge.estimation.solve.channel_errors import under_channels, with_channel_errors
from boge.estimation.solve.outliers import blunder_log_weight, outlier_hypotheses
from boge.estimation.solve.ranking import (
    contenders,
    contenders_and_level,
    repeats,
    rival_tempering,
    same_basin,
    same_height,
    score,
    sector_cost,
)
from boge.estimation.solve.refine import full_fit
from boge.estimation.solve.simple_shapes import simple_cables, simple_solutions
from boge.estimation.solve.solution import Solution
from boge.estimation.solve.validation import rests_on_a_fade
from boge.estimation.task import Task

# In log evidence behind the best: rough fits that are finished, and finished ones that are kept.
_ROUGH_MARGIN, _FINAL_MARGIN = 20.0, 15.0
_MOST_BLUNDERS = 3
# A fit that blames a reference or the links, and is still this far behind, is not varied.
_OUT_OF_REACH = 5.0
# So many of the best fits are tried with other corners.
_MOST_VARIED = 3


@dataclass(frozen=True, eq=False)
class Sound:
    """The wavefronts to explain, and help in finding where to start."""

    fronts: Sequence[Wavefront]
    spares: Sequence[Wavefront] = ()
    """Cleaner views of the same sound, which may seed the search but are not counted again."""
    extra_starts: Callable[[], Sequence[Start]] = list
    """Further starts, asked for when the phases' own give no clean fit within the sector."""
    always_extra: bool = False
    starts: Sequence[Start] = ()
    """Starts that are at hand already, and so are always tried."""


def rough_candidates(
    task: Task, sound: Sound, generator: np.random.Generator, thorough: bool = True
) -> list[Solution]:
    """The distinct rough fits from the phases' own starts and from the extra ones, best first."""
    found = rough_solutions(task, sound.fronts, generator, sound.spares, thorough)
    clean = found and explains(found[0], sound.fronts) and not sector_cost(task, found[0])
    extra = sound.extra_starts() if sound.always_extra or not clean else ()
    for shape, source in (*sound.starts, *extra):
        if not any(
            same_height(source, each.state.sources[0])
            and same_basin(
                shape,
                source[BEARING],
                each.state.positions_m,
                each.bearings_rad[0],
                each.wavenumber / 4,
            )
            for each in found
        ) and (solution := from_shape(task, shape, [source], sound.fronts)):
            found.append(solution)
    return contenders_and_level(task, found, _ROUGH_MARGIN, fit_budget(task) // 3 + 1)


def solutions_for(
    task: Task,
    sound: Sound,
    generator: np.random.Generator,
    rough: Sequence[Solution] | None = None,
    simple_models: bool = True,
) -> list[Solution]:
    """Finished fits, best first, including those that take a reference to be wrong."""
    plain = _finished(task, rough_candidates(task, sound, generator) if rough is None else rough)
    found = _varied(task, plain, generator)
    for blunders in range(len(task.survey.doubted), _MOST_BLUNDERS):
        if not found or len(found[0].problem.survey.doubted) < blunders:
            break
        # Variations gain about as much under one hypothesis as under another.
        in_reach = score(task, plain[0]) - _OUT_OF_REACH
        for hypothesis in outlier_hypotheses(task, found[0]):
            fits = _finished(hypothesis, rough_candidates(hypothesis, sound, generator))
            if fits and score(task, _excused(task, fits[0])) > in_reach:
                fits = _varied(hypothesis, fits, generator)
            found += [_excused(task, each) for each in fits]
        found.sort(key=lambda each: -score(task, each))
    least = score(task, found[0]) - _margin(task, found[0]) if found else 0.0
    found = [each for each in found if score(task, each) > least]
    if simple_models:
        found += [
            simple
            for each in found
            for simple in simple_solutions(each, simple_cables(each.problem.cable))
        ]
    return found


def _excused(task: Task, solution: Solution) -> Solution:
    return replace(solution, log_weight=blunder_log_weight(solution, task.tempering))


def _finished(task: Task, rough: Sequence[Solution]) -> list[Solution]:
    fits = []
    for fit in map(full_fit, rough):
        # Arrivals that merge and cancel are a fade, which one arrival would hide.
        if sources_apart(fit) or rests_on_a_fade(fit):
            fits.append(fit)
            continue
        known = fit.state.sources[:1]
        fronts = [each.front for each in fit.problem.observations]
        if single := from_shape(task, fit.state.positions_m, known, fronts, mixed=False):
            fits.append(full_fit(single))
    return contenders(task, fits, _FINAL_MARGIN, len(rough), score)


def _varied(
    task: Task, plain: Sequence[Solution], generator: np.random.Generator
) -> list[Solution]:
    """Finished fits and their variations: of corners, channels, heights and the water."""
    if not plain:
        return []
    fits = [
        *plain,
        *(e for fit in plain[:_MOST_VARIED] for e in with_other_corners(task.cable, fit)),
    ]
    fits.sort(key=lambda each: -score(task, each))
    elsewhere = contenders(task, resected(task, fits[0]), _ROUGH_MARGIN, _MOST_VARIED)
    elsewhere = [each for each in elsewhere if not any(repeats(task, each, e) for e in fits)]
    fits += filter(sources_apart, map(full_fit, elsewhere))
    fits.sort(key=lambda each: -score(task, each))
    best = fits[0]
    fronts = [each.front for each in best.problem.observations]
    for shape in reflections(best):
        if not best.problem.cable.corners:
            fits.append(restarted(best, **best.problem.cable.through(shape)))
        elif reflected := from_shape(task, shape, best.state.sources[:1], fronts):
            fits.append(full_fit(reflected))
    if mismatched := with_channel_errors(task, best):
        fits += mismatched
        if (leader := max(fits, key=lambda each: score(task, each))) in mismatched:
            fits += with_other_corners(task.cable, leader) + _searched_again(
                task, leader, generator
            )
            best = max(fits, key=lambda each: score(task, each))
    fits += with_other_elevations(best)
    fits += filter(sources_apart, with_other_heights(task, best) + mirrored(task, best))
    fits += with_medium(max(fits, key=lambda each: score(task, each)))
    return contenders(task, fits, _margin(task, best), len(fits), score)


def _searched_again(task: Task, leader: Solution, generator: np.random.Generator) -> list[Solution]:
    """The other basins, once the channel errors that misled the search have been taken out."""
    errors, channels = leader.state.errors, leader.problem.model.channels
    assert errors and channels
    fronts = [each.front for each in leader.problem.observations]
    corrected = [each.shifted(-errors.shifts_rad(each)) for each in fronts]
    found = contenders(
        task, rough_solutions(task, corrected, generator), _ROUGH_MARGIN, _MOST_VARIED
    )
    own = leader.state.positions_m, leader.bearings_rad[0], leader.wavenumber / 2
    starts = (
        from_shape(task, each.state.positions_m, each.state.sources, fronts, mixed=False)
        for each in found
        if not same_basin(each.state.positions_m, each.bearings_rad[0], *own)
    )
    return [under_channels(task, each, channels) for each in starts if each]


def _margin(task: Task, best: Solution) -> float:
    return _FINAL_MARGIN * rival_tempering(task, best)
