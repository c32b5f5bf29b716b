"""The result of a calibration."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from boge.typing import Floats


def shape_sigma_within(shape_sigma_m: float, sigma_m: Floats) -> float:
    """It cannot exceed the rms of `sigma_m`, which also stands in where it is NaN."""
    return float(np.fmin(shape_sigma_m, math.sqrt(np.dot(sigma_m, sigma_m) / len(sigma_m))))


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """An array's shape, and how far to trust it.

    A `held` fit is one that the data do not support: `reason` says why, the positions are the
    best that is known without them, and `sigma_m` is large to match.
    """

    positions_m: Floats
    """(elements, 3)."""
    sigma_m: Floats
    """(elements,): the expected rms position error of each element."""
    bearing_deg: float
    """To the strongest source used, from the centroid. NaN if there was none."""
    status: Literal["calibrated", "held"]
    reason: str = ""
    """Why the fit is held, or what to know about a calibrated one."""
    range_m: float = float("inf")
    """To the same source. Infinite where its wavefront shows no curvature."""
    phase_speed_mps: float = float("nan")
    """Of that source's sound along the array. NaN where it was not estimated."""
    ambiguous: bool = False
    """The mirror image of this shape and bearing fits as well."""
    rejected_references: tuple[int, ...] = ()
    """Elements whose stated position contradicts everything else and was not used."""
    elevation_deg: float = 0.0
    """Of the same source, above the level. `range_m` is the slant range."""
    shape_sigma_m: float = math.nan
    """The rms error that remains after the best shift and turn. By default, that of `sigma_m`."""

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "shape_sigma_m", shape_sigma_within(self.shape_sigma_m, self.sigma_m)
        )
