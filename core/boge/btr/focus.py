"""Where a source is, as far as steering at it goes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from boge.signal.steering import Looks


class Focus(Protocol):
    """How the sound from one source reaches the array."""

    @property
    def bearing_deg(self) -> float: ...
    @property
    def elevation_deg(self) -> float: ...
    @property
    def inverse_range_per_m(self) -> float: ...
    @property
    def phase_speed_mps(self) -> float: ...


class Located(Focus, Protocol):
    """A source that the calibration has located. A sigma that it did not find is infinite."""

    @property
    def bearing_sigma_deg(self) -> float: ...
    @property
    def elevation_sigma_deg(self) -> float: ...
    @property
    def inverse_range_sigma_per_m(self) -> float: ...


@dataclass(frozen=True)
class FittedFocus:
    """What one row's sound says of a source that the calibration has not used."""

    bearing_deg: float
    elevation_deg: float
    inverse_range_per_m: float
    phase_speed_mps: float


def looks_at(sources: Sequence[Focus], frequency_hz: float) -> Looks:
    """A look straight at each."""
    rows = [
        (each.bearing_deg, each.phase_speed_mps, each.inverse_range_per_m, each.elevation_deg)
        for each in sources
    ]
    bearings_deg, speeds_mps, inverse_ranges, elevations_deg = np.array(rows).T
    return Looks.towards(bearings_deg, speeds_mps / frequency_hz, inverse_ranges, elevations_deg)
