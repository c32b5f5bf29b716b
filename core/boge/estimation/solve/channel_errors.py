"""A finished fit under the channel errors that its phases suggest.

A cable is smooth, or has a few corners. Phases that are rough from each channel to the next, or
that step between two neighbours, only suggest a hypothesis: the evidence of its fit decides.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from boge.estimation.measurements.arrivals import MEDIAN_TO_SIGMA, SingleArrival
from boge.estimation.measurements.roughness import rough_variance
from boge.estimation.model.channels import CARDS, Channels
from boge.estimation.solve.ranking import score
from boge.estimation.solve.refine import full_fit, rough_fit
from boge.estimation.solve.solution import Solution
from boge.estimation.task import Task
from boge.signal.median import median
from boge.signal.responses import Responses
from boge.typing import Floats

MOST_SEPARATE = 256
"""Channels that can each have parameters. On a longer cable their errors are taken as misfit."""
# With fewer elements, nothing tells a rough cable from rough channels.
_FEWEST_ELEMENTS = 16
# Roughness counts beyond this many standard errors of the noise's, and beyond about 2°.
_ROUGH_SIGMAS, _LEAST_RAD = 4.0, 0.03
# Echoes roughen the amplitude as much as the phase. Channels must roughen the phase this much more.
_BEYOND_ECHOES = 1.5
# Noise steps by this many sigmas at one link in 100,000.
_STEP_SIGMAS, _MOST_CARDS = 4.4, 16
# A step is measured against the median slope of so many links. A fade below this share makes one.
_SLOPE_LINKS, _FADED = 5, 0.6


def with_channel_errors(task: Task, solution: Solution) -> list[Solution]:
    """Refits with ever more kinds of channel error, for as long as each gains evidence."""
    fits: list[Solution] = []
    while hypotheses := channel_hypotheses(solution):
        tried = [under_channels(task, solution, channels) for channels in hypotheses]
        fits += tried
        best = max(tried, key=lambda each: score(task, each))
        if not score(task, best) > score(task, solution) or len(fits) > len(tried):
            break
        solution = best
    return fits


def channel_hypotheses(solution: Solution) -> list[Channels]:
    """The solution's channel errors with one more kind, for each kind that its phases suggest."""
    lengths_m, state = solution.problem.cable.lengths_m, solution.state
    elements = len(lengths_m) + 1
    arrivals = [
        each
        for each in solution.problem.observations
        if isinstance(each, SingleArrival) and each.front.heard.sum() >= _FEWEST_ELEMENTS
    ]
    if not arrivals:
        return []
    have = solution.problem.model.channels or Channels(elements, float(median(lengths_m)))
    phases = [
        e.phases - (state.errors.shifts_rad(e.front) if state.errors else 0) for e in arrivals
    ]
    hypotheses = [have.with_cards(_steps(arrivals, phases))]
    if elements <= MOST_SEPARATE and _is_rough(solution, arrivals, phases):
        hypotheses += [replace(have, phases=True), replace(have, lags=True)]
    return [each for each in hypotheses if each != have]


def responses_of(solution: Solution, sound_speed_mps: float) -> Responses | None:
    """The phases and delays that it has found, against the median channel's."""
    if (errors := solution.state.errors) is None:
        return None
    phases_rad, lags_m = (
        each - np.quantile(each, 0.5, method="lower") for each in (errors.phases_rad, errors.lags_m)
    )
    return Responses(np.zeros(len(lags_m)), np.degrees(phases_rad), lags_m / sound_speed_mps)


def under_channels(task: Task, solution: Solution, channels: Channels) -> Solution:
    """A refit from a smooth cable, since any corners may have been the channels' doing."""
    problem, state = solution.problem, solution.state
    cable = task.cable if problem.cable.corners else problem.cable
    other = replace(problem, model=replace(problem.model, cable=cable, channels=channels))
    blocks = {**cable.through(state.positions_m), CARDS: np.zeros(len(channels.cards))}
    start = other.layout.parameters(state.parameters, **blocks)
    return full_fit(rough_fit(other, start, solution.log_weight))


def _is_rough(
    solution: Solution, arrivals: Sequence[SingleArrival], phases: Sequence[Floats]
) -> bool:
    """Whether the phases scatter from channel to channel, beyond noise and echoes."""
    ratios, excess, echoes = [], 0.0, 0.0
    for each, phase in zip(arrivals, phases, strict=True):
        front = each.front
        misses = (phase - front.wavenumber * solution.state.leads_m[each.sources[0]])[front.heard]
        # The fit may have followed the scatter, but on unequal links only its misses can show it.
        own = rough_variance(np.exp(1j * phase) * front.heard, front.along_m)
        variance = own or _second_difference_variance(misses)
        levels = _second_difference_variance(np.log(np.abs(front.values[front.heard])))
        ratios.append(variance / front.noise_rad**2)
        excess += variance - front.noise_rad**2
        echoes += max(levels - front.noise_rad**2, 0.0)
    # A variance taken from the median of n differences has a relative error of about 2.7 / √n.
    chance = _ROUGH_SIGMAS * 2.7 / math.sqrt(sum(each.front.heard.sum() for each in arrivals))
    least = max(_BEYOND_ECHOES * echoes, len(arrivals) * _LEAST_RAD**2)
    return bool(np.mean(ratios) > 1 + chance and excess > least)


def _second_difference_variance(values: Floats) -> float:
    return float((MEDIAN_TO_SIGMA * median(np.abs(np.diff(values, 2)))) ** 2 / 6)


def _steps(arrivals: Sequence[SingleArrival], phases: Sequence[Floats]) -> list[int]:
    """The elements at which all the wavefronts step by one delay, which no corner can cause."""
    sums, weights = np.zeros((2, len(phases[0])))
    for each, phase in zip(arrivals, phases, strict=True):
        front, heard = each.front, np.flatnonzero(each.front.heard)
        gaps_m, sizes = np.diff(front.along_m[heard]), np.abs(front.values[heard])
        slopes = np.diff(phase[heard]) / gaps_m
        steps_rad = gaps_m * (slopes - median_filter(slopes, _SLOPE_LINKS, mode="mirror"))
        scatter = (MEDIAN_TO_SIGMA * median(np.abs(np.diff(slopes) * gaps_m[1:]))) ** 2 / 3
        noise = 1 / front.precision[heard]
        variances = np.maximum(noise[1:] + noise[:-1], max(scatter, _LEAST_RAD**2))
        clear = np.minimum(sizes[1:], sizes[:-1]) > _FADED * median(sizes)
        sums[heard[1:]] += clear * front.wavenumber * steps_rad / variances
        weights[heard[1:]] += clear * front.wavenumber**2 / variances
    scores = sums / np.sqrt(np.maximum(weights, 1e-300))
    # Each channel's own error is in every wavefront, and does not average down as noise does.
    scores /= max(MEDIAN_TO_SIGMA * median(np.abs(scores)), 1.0)
    # One stray channel steps out and straight back, and a card has at least two.
    firsts = [
        int(at)
        for at in np.flatnonzero(np.abs(scores) > _STEP_SIGMAS)
        if 1 < at < len(scores) - 1 and (scores[[at - 1, at + 1]] / scores[at]).min() > -0.6
    ]
    return firsts if len(firsts) <= _MOST_CARDS else []
