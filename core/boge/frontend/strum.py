"""Tells strum, a vibration of the cable that travels far slower than sound, from sound."""

import math
from collections.abc import Sequence

import numpy as np

from boge.signal.median import median
from boge.typing import Complexes, Floats

# No mix of sound waves turns the phase by more than k d over a link. Beyond that are allowed a
# share for an error in the speed, and an angle for unmatched channels (20° rms gives 0.4).
_SPEED_MARGIN, _MISMATCH_RAD = 1.25, 0.5
# A harmonic's frequency and phase step are multiples of the fundamental's, to within these.
_HARMONIC_BINS, _HARMONIC_RAD = 0.5, 0.25


def typical_step_rad(wave: Complexes) -> float:
    """The phase step κ d between neighbours, of a wave that travels either way or stands.

    Any such wave has v[m + 1] + v[m - 1] = 2 cos(κ d) v[m]. The median ignores reversed channels.
    """
    sums = ((wave[2:] + wave[:-2]) * wave[1:-1].conj()).real
    cosine = median(sums / (2 * np.abs(wave[1:-1]) ** 2 + 1e-30))
    return math.acos(min(max(cosine, -1.0), 1.0))


def is_slow(step_rad: float, links_rad: Floats, noise_rad: float) -> bool:
    """Whether a phase step is larger than sound's can be. `links_rad` is k d for each link."""
    # The shortest link settles it for sound, which is what nearly every line is.
    if step_rad <= _SPEED_MARGIN * links_rad.min() + _MISMATCH_RAD:
        return False
    longest_rad = float(np.percentile(links_rad, 75))
    return step_rad > _SPEED_MARGIN * longest_rad + _MISMATCH_RAD + 2 * noise_rad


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
