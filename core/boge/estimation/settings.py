"""Wrong settings, as rivals to a fit that has had to blame a reference or the links.

Links of the wrong length and a wrong sound speed both strain the references, and one of them is
then the cheapest thing for a fit to give up. A wrong sample rate, or a wrong unit for all the
lengths, scales the phases just as a wrong sound speed does.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from boge.errors import InputError
from boge.estimation.initialise.search import rough_solutions
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.model.sources import ODD_SLOWNESS, SLOWNESS
from boge.estimation.solve.ranking import score
from boge.estimation.solve.refine import full_fit
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task

SPEED_SETTINGS = "sound_speed_mps, the sample rate, and the unit of the lengths"

# Links are tried at these multiples of the length that would pull the cable taut, and may all
# stretch by the sigma, which spans the gaps between them.
_SLACKS, _STRETCH_SIGMA = (1.02, 1.07, 1.16), 0.04
# Sound is tried at these times the stated slowness. Faster sound may just come from above.
_SLOWER = (1.08, 1.2)
# The prior probability of each rival: together, one configuration in a hundred.
_LOG_WRONG = math.log(0.002)
# A setting that is out by less than this is within what a fit allows for by itself.
_HARMLESS = 0.02
# The rival must explain the sound this well, as a share of its power.
_MOST_MISFIT = 0.05


def objection_to_settings(
    task: Task,
    fronts: Sequence[Wavefront],
    best: Solution,
    generator: np.random.Generator,
    doubts_slack: bool = False,
) -> str:
    """Which settings are likely to be wrong. Empty unless that explains more than `best` does.

    Links that are too long need no excuse if they can pass for slack in every span.
    """
    odd = np.abs(best.state.sources[:, SLOWNESS]).max() > ODD_SLOWNESS
    excused = odd or best.problem.survey.doubted or best.problem.cable.lenient
    excused = excused or task.doubts_settings
    # Two references cannot tell slack from a nearer source, whatever the links.
    slack = doubts_slack and len(task.survey.references) > 2 and _tautest(task) < 1 - _HARMLESS
    if not (excused or slack):
        return ""
    rivals = list(_other_links(task, fronts, generator))
    rivals += _other_speeds(task, fronts, generator) if excused else ()
    evidence, reason = max(rivals, default=(-math.inf, ""))
    # Settings do not change, so those that have lost once are no longer favoured.
    log_odds = 0.0 if task.doubts_settings else task.tempering * _LOG_WRONG
    return reason if evidence + log_odds > score(task, best) else ""


def _tautest(task: Task) -> float:
    """The largest ratio of the distance between two references to the cable between them."""
    elements, positions_m, _ = task.survey.table
    chords_m = np.linalg.norm(np.diff(positions_m, axis=0), axis=1)
    return float(np.max(chords_m / np.diff(task.along_m[elements])))


def _other_links(
    task: Task, fronts: Sequence[Wavefront], generator: np.random.Generator
) -> Iterator[tuple[float, str]]:
    for scale in _tautest(task) * np.array(_SLACKS):
        try:
            lengths_m = tuple(scale * np.array(task.array.link_lengths_m))
            array = replace(task.array, link_lengths_m=lengths_m)
        except InputError:
            continue
        other = replace(task, array=array, common_stretch=_STRETCH_SIGMA)
        if fit := _fit(other, [replace(e, along_m=other.along_m) for e in fronts], generator):
            fitted_m = np.linalg.norm(np.diff(fit.positions_m, axis=0), axis=1).sum()
            if abs((share := fitted_m / task.along_m[-1]) - 1) > _HARMLESS:
                yield (
                    score(other, fit),
                    (
                        f"the sound and the references fit links of {share:.2f} times their stated "
                        "length; check spacing_m or link_lengths_m, and their unit"
                    ),
                )


def _other_speeds(
    task: Task, fronts: Sequence[Wavefront], generator: np.random.Generator
) -> Iterator[tuple[float, str]]:
    for slower in _SLOWER:
        scaled = [
            replace(
                each,
                wavenumber=each.wavenumber * slower,
                leads_m=None if each.leads_m is None else each.leads_m / slower,
                centre_wavenumber=each.centre_wavenumber and each.centre_wavenumber * slower,
            )
            for each in fronts
        ]
        if fit := _fit(task, scaled, generator):
            ratio = slower * (1 + fit.state.sources[0, SLOWNESS])
            if ratio > 1 + ODD_SLOWNESS:
                yield (
                    score(task, fit),
                    (
                        f"the sound and the references fit at about {1 / ratio:.2f} times the "
                        f"stated sound speed; check {SPEED_SETTINGS}"
                    ),
                )


def _fit(
    task: Task, fronts: Sequence[Wavefront], generator: np.random.Generator
) -> Solution | None:
    rough = rough_solutions(task, fronts, generator, thorough=False)
    fit = full_fit(rough[0]) if rough else None
    return fit if fit and fit.misfit < _MOST_MISFIT else None
