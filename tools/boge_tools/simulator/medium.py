"""Water that is not uniform: a gradient of sound speed, and fluctuations about it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from boge.typing import Floats

_SCREEN_WAVES = 32


@dataclass(frozen=True)
class Fluctuation:
    """Random changes in a path's length, which cost coherence along the array and in time.

    Their correlation is exp(-(d / length_m)² - (t / time_s)²), and each source has its own.
    """

    rms_m: float
    """For a source 1 km off. It grows as the square root of the range."""
    length_m: float
    time_s: float


class PhaseScreen:
    """One draw of a `Fluctuation`, as a sum of plane waves."""

    def __init__(self, rng: Generator, fluctuation: Fluctuation) -> None:
        self._wavenumbers = rng.normal(0, math.sqrt(2) / fluctuation.length_m, (3, _SCREEN_WAVES))
        self._rates = rng.normal(0, math.sqrt(2) / fluctuation.time_s, _SCREEN_WAVES)
        self._phases = rng.uniform(0, math.tau, _SCREEN_WAVES)
        self._amplitude_m = fluctuation.rms_m * math.sqrt(2 / _SCREEN_WAVES)

    def paths_m(self, positions_m: Floats, time_s: float, range_m: float) -> Floats:
        """How much longer the path to each position is."""
        waves = np.cos(positions_m @ self._wavenumbers + self._rates * time_s + self._phases)
        return np.asarray(self._amplitude_m * math.sqrt(range_m / 1000) * waves.sum(axis=1))


def refracted_s(
    distances_m: Floats, from_speed_mps: Floats, to_speed_mps: Floats, *, gradient_per_s: float
) -> Floats:
    """The travel time along the circular ray between two points, in a constant gradient."""
    bend = gradient_per_s * distances_m / (2 * np.sqrt(from_speed_mps * to_speed_mps))
    return np.asarray(2 * np.arcsinh(bend) / gradient_per_s)
