"""Short sounds: pings and implosions. A level is the mean power over `duration_s`."""

import math
from dataclasses import dataclass

import numpy as np

from boge.typing import Floats

_TAPERED_SHARE = 0.1
# Each collapse of a bubble radiates less than the one before, and follows it sooner.
_BUBBLE_TIMES = np.array([0.1, 0.55, 0.9])
_BUBBLE_PEAKS = np.array([1.0, 0.45, 0.2])
_COLLAPSE_SHARE = 0.03


@dataclass(frozen=True)
class Chirp:
    """A linear sweep, tapered over its first and last tenth."""

    from_hz: float
    to_hz: float
    duration_s: float
    level_db: float

    def pressure(self, times_s: Floats) -> Floats:
        """The waveform, to any scale, at times from its start."""
        share = times_s / self.duration_s
        edge = np.clip(np.minimum(share, 1 - share) / _TAPERED_SHARE, 0.0, 1.0)
        cycles = times_s * (self.from_hz + (self.to_hz - self.from_hz) * share / 2)
        return np.asarray(np.sin(math.pi / 2 * edge) ** 2 * np.sin(math.tau * cycles))


@dataclass(frozen=True)
class Implosion:
    """A collapse and two bubble pulses: sharp peaks in a shallow rarefaction, with no mean."""

    duration_s: float
    level_db: float

    def pressure(self, times_s: Floats) -> Floats:
        """The waveform, to any scale, at times from its start."""
        apart = np.abs(times_s[:, None] / self.duration_s - _BUBBLE_TIMES) / _COLLAPSE_SHARE
        return np.asarray((np.exp(-apart) - np.exp(-apart / 4) / 4) @ _BUBBLE_PEAKS)


@dataclass(frozen=True)
class Pulses:
    """A transient that leaves its source at `first_s`, and then once in every period."""

    transient: Chirp | Implosion
    first_s: float
    period_s: float = math.inf

    def starts_s(self, from_s: float, to_s: float) -> list[float]:
        """The times within these at which one begins."""
        if math.isinf(self.period_s):
            return [self.first_s] if from_s <= self.first_s <= to_s else []
        first = max(0, math.ceil((from_s - self.first_s) / self.period_s))
        last = math.floor((to_s - self.first_s) / self.period_s)
        return [self.first_s + number * self.period_s for number in range(first, last + 1)]
