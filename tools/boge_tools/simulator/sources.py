"""Sound sources: where they go and what they send out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from boge.typing import Floats
from boge_tools.simulator.space import distances_m, toward
from boge_tools.simulator.transients import Pulses

Track = Callable[[Floats], Floats]
"""From (n,) seconds to (n, 3) positions."""

_DRIFT_PERIOD_S = 120.0
# Below 1, this rounds the corners of a triangle wave.
_ROUNDING = 0.998


@dataclass(frozen=True)
class Line:
    """A tone. Its level is its power at the array over one channel's full-band noise."""

    frequency_hz: float
    level_db: float
    drift_hz: float = 0.0
    """The frequency swings by this much, once in two minutes."""
    wander_hz: float = 0.0
    """It also wanders at random by this much, rms, over some ten seconds."""

    def cycles(self, time_s: Floats) -> Floats:
        """The phase sent out at these times, in cycles."""
        swing = 1 - np.cos(math.tau * time_s / _DRIFT_PERIOD_S)
        return np.asarray(
            self.frequency_hz * time_s + self.drift_hz * _DRIFT_PERIOD_S / math.tau * swing
        )


@dataclass(frozen=True)
class Band:
    """Gaussian noise. Its level is its whole power over one channel's full-band noise."""

    low_hz: float
    high_hz: float
    level_db: float
    slope_db_per_octave: float = 0.0
    knee_hz: float = field(default=0.0, kw_only=True)
    """Below this the spectrum is flat."""

    def amplitudes(self, frequencies_hz: Floats) -> Floats:
        """The spectrum's amplitude at each frequency, to any scale."""
        within = (frequencies_hz >= self.low_hz) & (frequencies_hz <= self.high_hz)
        sloping_hz = np.maximum(frequencies_hz, self.knee_hz)
        octaves = np.log2(np.where(sloping_hz > 0, sloping_hz / self.high_hz, 1.0))
        return np.asarray(within * 10 ** (self.slope_db_per_octave * octaves / 20))


@dataclass(frozen=True)
class Cavitation(Band):
    """A propeller's noise, whose amplitude swings by the fraction `modulation` with each blade."""

    blade_rate_hz: float = 10.0
    modulation: float = 0.5


@dataclass(frozen=True)
class Navigation:
    """Reports of where a source is: one at a single shot, or else one in every interval."""

    name: str
    sigma_m: float
    """Of each coordinate, independent from one report to the next."""
    interval_s: float = 1.0


@dataclass(frozen=True)
class Source:
    """A point source."""

    track: Track
    lines: tuple[Line, ...] = ()
    band: Band | None = None
    silences_s: tuple[tuple[float, float], ...] = ()
    """Spells in which the array does not hear it."""
    pulses: Pulses | None = None
    navigation: Navigation | None = None

    def is_heard(self, time_s: float) -> bool:
        """Whether its sound is arriving."""
        return not any(start <= time_s < stop for start, stop in self.silences_s)

    def delays_s(self, positions_m: Floats, time_s: float, sound_speed_mps: float) -> Floats:
        """How long ago the sound that reaches each position at `time_s` left the source."""
        delays: Floats = np.zeros(len(positions_m))
        # Each pass shrinks the error by the source's Mach number.
        for _ in range(4):
            delays = distances_m(positions_m, self.track(time_s - delays)) / sound_speed_mps
        return delays


def steaming(
    centre_m: Floats,
    bearing_deg: float,
    range_m: float,
    course_deg: float = 0.0,
    speed_mps: float = 0.0,
) -> Track:
    """A straight course, from a starting bearing and range."""
    start, velocity = centre_m + range_m * toward(bearing_deg), speed_mps * toward(course_deg)
    return lambda times_s: start + times_s[:, None] * velocity


def circling(centre_m: Floats, range_m: float, from_deg: float, speed_mps: float) -> Track:
    """Round a centre, clockwise at a positive speed."""

    def track(times_s: Floats) -> Floats:
        return _on_circle(centre_m, range_m, math.radians(from_deg) + speed_mps / range_m * times_s)

    return track


def sweeping(
    centre_m: Floats, range_m: float, from_deg: float, to_deg: float, seconds: float
) -> Track:
    """To and fro between two bearings at a fixed range, taking `seconds` each way."""

    def track(times_s: Floats) -> Floats:
        wave = np.arcsin(_ROUNDING * np.cos(np.pi * times_s / seconds)) / math.asin(_ROUNDING)
        angle = np.radians(from_deg + (to_deg - from_deg) * (1 - wave) / 2)
        return _on_circle(centre_m, range_m, angle)

    return track


def _on_circle(centre_m: Floats, range_m: float, bearings_rad: Floats) -> Floats:
    level = [np.sin(bearings_rad), np.cos(bearings_rad), np.zeros_like(bearings_rad)]
    return np.asarray(centre_m + range_m * np.column_stack(level))
