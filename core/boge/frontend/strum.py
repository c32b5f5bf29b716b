"""Tells strum, a vibration of the cable that travels far slower than sound, from sound."""

import math
from collections.abc import Sequence

import numpy as np

from boge.signal.median import median
from boge.typing import Complexes, Floats

# No mix of sound waves turns the phase by more than k d over a link. Beyond that are allowed a
# share for an error in the speed, and an angle for unmatched channels (20° rms gives 0.33).
_SPEED_MARGIN, _MISMATCH_RAD = 1.25, 0.45
# A harmonic's frequency and phase step are multiples of the fundamental's, to within these.
_HARMONIC_BINS, _HARMONIC_RAD = 0.5, 0.25


def typical_step_rad(wave: Complexes) -> float:
    """The median size of the phase step between neighbours."""
    return median(np.abs(np.angle(wave[1:] * wave[:-1].conj())))


def is_slow(wave: Complexes, links_rad: Floats, noise_rad: float) -> bool:
    """Whether most phase steps are larger than sound's can be. `links_rad` is k d for each link."""
    steps = np.abs(np.angle(wave[1:] * wave[:-1].conj()))
    return median(steps - _SPEED_MARGIN * links_rad) > _MISMATCH_RAD + 2 * noise_rad


def is_harmonic(
    frequency_bins: float, step_rad: float, strum: Sequence[tuple[float, float]]
) -> bool:
    """Whether a line is a harmonic of known strum, given as frequencies in bins and phase steps.

    Whole turns can make a harmonic's steps as small as sound's.
    """
    for known_bins, known_rad in strum:
        order = round(frequency_bins / known_bins)
        expected_rad = abs(math.remainder(order * known_rad, math.tau))
        in_tune = abs(frequency_bins - order * known_bins) < _HARMONIC_BINS
        if order > 1 and in_tune and abs(step_rad - expected_rad) < _HARMONIC_RAD:
            return True
    return False
