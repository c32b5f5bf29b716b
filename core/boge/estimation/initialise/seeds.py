"""The wavefronts from which a search sets out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.fft import dct, idst

from boge.estimation.initialise.association import MIXED_RIPPLE
from boge.estimation.measurements.wavefront import Wavefront
from boge.estimation.solve.solution import Solution
from boge.signal.median import median

_MOST_SEEDS = 3


def ranked(fronts: Sequence[Wavefront]) -> list[Wavefront]:
    """The best seeds first.

    Delays known outright lead, the furthest from endfire first. Lines follow, the easiest to
    unwrap first: clean, and not much finer than the spacing.
    """

    def difficulty(front: Wavefront) -> tuple[bool, float]:
        if front.leads_m is not None:
            cosines = np.diff(front.leads_m[front.heard]) / np.diff(front.along_m[front.heard])
            # A link's angle moves its delay in proportion to the sine.
            seen = np.sqrt(np.maximum(1 - cosines**2, 1e-4)).sum() / (len(front.along_m) - 1)
            return False, float(np.hypot(front.noise_rad, 0.03) / (front.wavenumber * seen))
        half_turns = front.wavenumber * median(np.diff(front.along_m)) / np.pi
        error = np.hypot(np.hypot(front.noise_rad, front.ripple), 0.03)
        return True, float(error * max(half_turns, 1 / half_turns) ** 0.5)

    return sorted(fronts, key=difficulty)


def seeds(fronts: Sequence[Wavefront], spares: Sequence[Wavefront]) -> Iterator[Wavefront]:
    """Wavefronts to try in turn. `spares` may seed a search but are not measurements."""
    best = ranked([*fronts, *spares])[:_MOST_SEEDS]
    yield from best
    if best[0].ripple > MIXED_RIPPLE:
        yield from _without_beats(best[0])


def strongest_alone(solution: Solution) -> Wavefront | None:
    """The first wavefront that the solution takes for coherent sources, less all but one."""
    alone = (each.strongest_alone(solution.state) for each in solution.problem.observations)
    return next(filter(None, alone), None)


def _without_beats(front: Wavefront) -> Iterator[Wavefront]:
    """The stronger of two coherent sources, for the weaker one lying to either side of it.

    The weaker one ripples the log amplitude and the phase, and the two are a Hilbert pair.
    """
    heard = front.heard
    level = np.interp(front.along_m, front.along_m[heard], np.log(np.abs(front.values[heard])))
    beat = idst(np.append(dct(level)[1:], 0.0))
    size = float(np.exp(level.mean()))
    for side in (1, -1):
        values = size * front.phasors * np.exp(1j * side * beat)
        yield replace(front, values=values, noise=front.noise + (0.3 * size * front.ripple) ** 2)
