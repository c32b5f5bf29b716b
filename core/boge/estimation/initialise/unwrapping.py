"""How many whole wavelengths lie between neighbouring elements.

A link at angle β to the source changes the phase by k d cos β, which is only seen modulo 2π. But
β changes slowly along a cable, so a hidden Markov chain over β finds the likely turns, with no
need to know the shape or the bearing first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import i0e

from boge.estimation import work
from boge.estimation.initialise.chain_kernels import best_scores, trace_back
from boge.estimation.measurements.arrivals import MEDIAN_TO_SIGMA
from boge.estimation.measurements.wavefront import Wavefront
from boge.signal.median import median
from boge.typing import Floats, Integers

# The log likelihood of a phase step that belongs to no angle: a bad channel, or a null.
_WILD = -4.0
_SPEED_ERROR = 0.01
# Paths this far behind the best in log score are dropped. The references have not yet spoken.
_MARGIN = 14.0
_TEMPERATURE = 1.6
_MOST_FAMILIES = 8
# The rms turn at a corner, and minus the log density of one at any joint of a zigzag.
_CORNER_RAD, _ZIGZAG_COST = 0.9, 2.5
_MOST_KINKS = 2
# A kink is a second difference of phase beyond this, and beyond so many sigmas of the others.
_KINK_RAD, _KINK_SIGMAS = 0.3, 5.0
_FEWEST_POOLED = 3


@dataclass(frozen=True, eq=False)
class Unwrapping:
    """One reading of a wavefront's phases."""

    phases: Floats
    """(elements,), unwrapped. Elements with no phase are filled in."""
    cosines: Floats
    """(links,): cos β, smoothed."""
    log_score: float
    """Relative to the best reading."""
    corner_costs: Floats
    """(links,): what a corner costs on entering each, for `turn_costs`."""


def turn_costs(angles: Floats, scale: Floats, corner_costs: Floats | float = np.inf) -> Floats:
    """Minus the log density of a turn between links: a heavy-tailed bend, or else a corner."""
    bend = 2 * np.log1p((angles / scale) ** 2 / 3)
    return np.asarray(np.minimum(bend, corner_costs + (angles / _CORNER_RAD) ** 2 / 2))


def turn_scales(steps_m: Floats) -> Floats:
    """The typical turn on entering each step, for a cable that wanders by half a radian."""
    between = np.concatenate([steps_m[:1], (steps_m[1:] + steps_m[:-1]) / 2])
    return np.asarray(0.4 * np.sqrt(between / steps_m.sum()))


def unwrappings(
    seed: Wavefront,
    others: Sequence[Wavefront],
    tolerances: Floats,
    generator: np.random.Generator,
    draws: int,
    cornered: bool = False,
) -> list[Unwrapping]:
    """Distinct readings of `seed`, the likeliest first. Other tones of its source help.

    They are those of a smooth cable, or if `cornered`, of a zigzag and of one sharp corner.
    """
    elements, steps_m, slack = _steps(seed, tolerances)
    phase_per_step = seed.wavenumber * median(steps_m)
    aliased = _aliased(seed)
    helpers = list(others) if cornered or aliased or seed.noise_rad + seed.ripple > 0.25 else []
    angles = _angles([seed, *helpers], steps_m)
    work.SCAN.spend((len(helpers) + draws // 2) * len(angles) * len(elements))
    corner_cost = _ZIGZAG_COST if cornered else np.inf
    costs = _move_costs(angles, steps_m, corner_cost)
    anywhere = np.full(len(seed.values) - 1, corner_cost)

    if seed.leads_m is not None:
        return [
            _filled(seed, elements, phases, cosines, 0.0, anywhere)
            for phases, cosines in _known(seed, seed.leads_m[elements], slack, angles, costs)
        ]
    own = _emissions(seed, elements, slack, angles)
    emissions = _with_helpers(own, [_emissions(f, elements, slack, angles) for f in helpers], costs)
    draws = draws if aliased or helpers else draws // 4
    paths = [
        (*each, anywhere) for each in _paths(best_scores(emissions, costs), costs, generator, draws)
    ]
    if cornered and aliased:
        smooth = _move_costs(angles, steps_m, np.inf)
        paths = _with_one_corner(emissions, smooth, angles, elements, anywhere, generator) + paths
    readings: dict[bytes, Unwrapping] = {}
    window = 5 if phase_per_step < 1.5 * np.pi else 1
    for path, score, corners in paths:
        cosines = np.cos(angles[path])
        turns = _turns(seed, elements, steps_m * cosines, window)
        if turns.tobytes() not in readings:
            phases = np.angle(seed.values[elements]) + 2 * np.pi * turns
            readings[turns.tobytes()] = _filled(seed, elements, phases, cosines, score, corners)
    return list(readings.values())


def unwrapped(front: Wavefront, tolerances: Floats) -> Wavefront:
    """A line as delays known outright, by the reading that bends the cable least."""
    readings = unwrappings(front, (), tolerances, np.random.default_rng(0), draws=0)
    return replace(front, leads_m=readings[0].phases / front.wavenumber)


def pooled(lines: Sequence[Wavefront], tolerances: Floats) -> Wavefront | None:
    """The delays on which the tones of the commonest source agree. None if they are few."""
    if len(lines) < _FEWEST_POOLED:
        return None
    first = max(lines, key=lambda line: np.count_nonzero(line.heard))
    elements, steps_m, slack = _steps(first, tolerances)
    angles = _angles(lines, steps_m)
    costs = _move_costs(angles, steps_m, _ZIGZAG_COST)
    # One tone's ripple may be small by chance, so each is allowed the errors of a typical one.
    ripple = median(np.array([line.ripple for line in lines]))
    emissions = np.array([_emissions(line, elements, slack, angles, ripple) for line in lines])
    path = _best_path(emissions.sum(axis=0), costs)
    agreeing = emissions[:, np.arange(len(path)), path].mean(axis=1) > 0
    if np.count_nonzero(agreeing) < _FEWEST_POOLED:
        return None
    path = _best_path(emissions[agreeing].sum(axis=0), costs)
    leads_m = np.zeros(len(first.values))
    leads_m[elements[1:]] = np.cumsum(steps_m * np.cos(angles[path]))
    precisions = [each.wavenumber**2 / (each.noise_rad**2 + ripple**2) for each in lines]
    variance_m2 = 1 / (agreeing @ precisions) + (median(steps_m) * angles[1]) ** 2
    k = float(np.pi / median(steps_m))
    values, noise = np.exp(1j * k * leads_m) * first.heard, 2 * k**2 * variance_m2 * first.heard
    return Wavefront(first.sound, k, values, noise, first.along_m, True, leads_m)


def kinked(front: Wavefront) -> bool:
    """Whether aliased phases change their slope abruptly, as a corner of any size may make them."""
    elements = np.flatnonzero(front.heard)
    if front.leads_m is not None or len(elements) < 5 or not _aliased(front):
        return False
    steps_m, phasors = np.diff(front.along_m[elements]), front.phasors[elements]
    changes = np.abs(np.angle(phasors[2:] * phasors[1:-1].conj() ** 2 * phasors[:-2]))
    # Unequal steps change the phase's advance by themselves.
    changes = changes[np.abs(np.diff(steps_m)) * front.wavenumber < _KINK_RAD / 2]
    usual = MEDIAN_TO_SIGMA * median(changes) if len(changes) else 0.0
    return bool((changes > max(_KINK_SIGMAS * usual, _KINK_RAD)).any())


def _aliased(front: Wavefront) -> bool:
    return bool(front.wavenumber * np.diff(front.along_m[front.heard]).max() > 1.2 * np.pi)


def _steps(front: Wavefront, tolerances: Floats) -> tuple[Integers, Floats, Floats]:
    """The elements heard, the cable between each and the next, and how far that may stretch."""
    elements = np.flatnonzero(front.heard)
    slack_m = np.diff(np.cumsum([0.0, *(tolerances * np.diff(front.along_m))])[elements])
    return elements, np.diff(front.along_m[elements]), slack_m


def _angles(fronts: Sequence[Wavefront], steps_m: Floats) -> Floats:
    """The chain's states, fine enough for the shortest wavelength."""
    finest = max(front.wavenumber for front in fronts) * median(steps_m)
    return np.linspace(0, np.pi, int(np.clip(12 * finest, 72, 300)))


def _move_costs(angles: Floats, steps_m: Floats, corner_cost: float) -> Floats:
    moves = (np.arange(1 - len(angles), len(angles)) * angles[1]).astype(np.float32)
    return turn_costs(moves, turn_scales(steps_m)[:, None].astype(np.float32), corner_cost)


def _with_one_corner(
    emissions: Floats,
    costs: Floats,
    angles: Floats,
    elements: Integers,
    anywhere: Floats,
    generator: np.random.Generator,
) -> list[tuple[Integers, float, Floats]]:
    """Every alias of the cable before a kink, with every alias of the cable after it.

    The phases show a corner only modulo a turn, so a sharp one may look like a slight kink.
    """
    scores = best_scores(emissions, costs)
    kinks = np.abs(np.diff(np.cos(angles[_best_path(emissions, costs)])))
    found = []
    for step in np.argsort(-kinks)[:_MOST_KINKS] + 1:
        if kinks[step - 1] < kinks.max() / 2:
            break
        corners = np.full_like(anywhere, np.inf)
        corners[elements[step]] = 0.0
        later = best_scores(emissions[step:], costs[step:])
        found += [
            (np.concatenate([before, after]), first + second, corners)
            for before, first in _paths(scores[:step], costs, generator, 0)
            for after, second in _paths(later, costs[step:], generator, 0)
        ]
    return found


def _known(
    seed: Wavefront, leads_m: Floats, slack_m: Floats, angles: Floats, costs: Floats
) -> list[tuple[Floats, Floats]]:
    """Phases known outright, and their cosines: with any strays mended, and just as measured."""
    elements = np.flatnonzero(seed.heard)
    phases: Floats = seed.wavenumber * leads_m
    reach = seed.wavenumber * np.diff(seed.along_m[elements])
    # Third differences of white noise have 20 times its variance, and a smooth cable adds little.
    rough = np.abs(np.diff(np.diff(phases) / reach, 2)) * reach[1:-1]
    scatter = MEDIAN_TO_SIGMA * median(rough) / np.sqrt(20) if len(rough) else 0.0
    raised = replace(seed, noise=seed.noise * max(scatter / seed.noise_rad, 1.0) ** 2)
    smooth = np.cos(angles[_best_path(_emissions(raised, elements, slack_m, angles), costs)])
    predicted = np.concatenate([[0.0], np.cumsum(reach * smooth)])
    mended = predicted + median_filter(phases - predicted, 5, mode="mirror")
    direct = np.clip(np.diff(phases) / reach, -1.0, 1.0)
    return [(mended, smooth), (phases, direct)]


def _emissions(
    front: Wavefront, elements: Integers, slack_m: Floats, angles: Floats, echo_rad: float = 0.0
) -> Floats:
    """(steps, angles): the von Mises log likelihood of each phase step, against a random one."""
    reach = front.wavenumber * np.diff(front.along_m[elements])
    variance = 1 / np.maximum(front.precision[elements], 1e-3)
    variance = variance * (1 + (0.7 * front.ripple / front.noise_rad) ** 2) + echo_rad**2
    stretch = (front.wavenumber * slack_m) ** 2 / 3 + (_SPEED_ERROR * reach) ** 2
    # The grid's step, and a little for the cable's bend between the two elements.
    spread = variance[1:] + variance[:-1] + stretch / 2 + (reach * angles[1]) ** 2 / 8 + 0.002
    concentration = 1 / spread
    measured = np.angle(front.phasors[elements[1:]] * front.phasors[elements[:-1]].conj())
    if front.leads_m is not None:
        measured = np.asarray(front.wavenumber * np.diff(front.leads_m[elements]))
    error = (measured[:, None] - np.outer(reach, np.cos(angles))).astype(np.float32)
    if front.leads_m is not None:
        error = np.clip(error, -np.pi, np.pi)
    peak = -np.log(i0e(concentration))
    emissions = (peak[:, None] + concentration[:, None] * (np.cos(error) - 1)).astype(np.float32)
    return np.asarray(np.maximum(emissions, np.float32(_WILD)))


def _with_helpers(own: Floats, helpers: list[Floats], costs: Floats) -> Floats:
    """The sum over the tones that agree with the seed on every link's angle."""
    steps = np.arange(len(own))
    while helpers:
        total = own + np.sum(helpers, axis=0)
        path = _best_path(total, costs)
        fits = np.array([each[steps, path].mean() for each in helpers])
        if own[steps, path].mean() < 0:
            # The majority are another source's: keep the rest.
            agreeing = [each for each, fit in zip(helpers, fits, strict=True) if fit < 0]
        else:
            agreeing = [each for each, fit in zip(helpers, fits, strict=True) if fit >= 0]
            if len(agreeing) == len(helpers):
                return np.asarray(total)
        helpers = agreeing if len(agreeing) < len(helpers) else []
    return own


def _best_path(emissions: Floats, costs: Floats) -> Integers:
    scores = best_scores(emissions, costs)
    return trace_back(scores, costs, int(scores[-1].argmax()), 0.0, np.zeros(len(scores)))[0]


def _paths(
    scores: Floats, costs: Floats, generator: np.random.Generator, draws: int
) -> list[tuple[Integers, float]]:
    """The best path of each alias, and random ones near them, with scores relative to the best."""
    final = scores[-1] - scores[-1].max()
    padded = np.pad(final, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((final >= padded[:-2]) & (final > padded[2:]) & (final > -_MARGIN))
    peaks = peaks[np.argsort(-final[peaks])][:_MOST_FAMILIES]
    chances = np.exp(final.astype(float) / _TEMPERATURE)
    lasts = [*peaks, *generator.choice(len(final), draws, p=chances / chances.sum())]
    paths = [
        trace_back(
            scores,
            costs,
            int(last),
            0.0 if index < len(peaks) else _TEMPERATURE,
            generator.random(len(scores)),
        )
        for index, last in enumerate(lasts)
    ]
    best = float(scores[-1].max())
    ranked = paths[: len(peaks)] + sorted(paths[len(peaks) :], key=lambda each: -each[1])
    return [(path, score - best) for path, score in ranked]


def _turns(front: Wavefront, elements: Integers, advances_m: Floats, window: int) -> Integers:
    """The whole turns to add to each phase so that it follows the predicted advances."""
    predicted = front.wavenumber * np.concatenate([[0.0], np.cumsum(advances_m)])
    errors = front.phasors[elements] * np.exp(-1j * predicted)
    # Following a running mean keeps one wild channel from slipping all that come after it.
    window = min(window, len(errors))
    drift = np.angle(np.convolve(errors, np.ones(window), mode="same"))
    drift[1:] -= 2 * np.pi * np.cumsum(np.rint(np.diff(drift) / (2 * np.pi)))
    turns = np.rint((predicted + drift - np.angle(front.values[elements])) / (2 * np.pi))
    return np.asarray(turns - np.rint(median(turns)), dtype=np.int64)


def _filled(
    front: Wavefront,
    elements: Integers,
    phases: Floats,
    cosines: Floats,
    score: float,
    corner_costs: Floats,
) -> Unwrapping:
    lengths = np.diff(front.along_m)
    step_of_link = np.searchsorted(elements, np.arange(len(lengths)), side="right") - 1
    link_cosines = cosines[np.clip(step_of_link, 0, len(cosines) - 1)]
    predicted = front.wavenumber * np.concatenate([[0.0], np.cumsum(lengths * link_cosines)])
    errors = np.interp(front.along_m, front.along_m[elements], phases - predicted[elements])
    return Unwrapping(predicted + errors, link_cosines, score, corner_costs)
