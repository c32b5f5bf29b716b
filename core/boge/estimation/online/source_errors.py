"""How well a solution has located its sources."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boge.estimation.measurements.heights import LEVEL
from boge.estimation.model.sources import BEARING, CURVATURE, ELEVATION, SOURCES
from boge.estimation.online.records import Arrival
from boge.estimation.solve.solution import Solution
from boge.typing import Floats


def with_errors(
    arrivals: Sequence[Arrival], sources: Sequence[int], solution: Solution, root: Floats
) -> tuple[Arrival, ...]:
    """Each with the sigmas of its source, given C, with C Cᵀ the parameters' covariance."""
    sigmas = np.linalg.norm(root[solution.problem.layout.places(SOURCES)], axis=-1)
    if solution.problem.heights and not solution.problem.cable.free:
        # That a source is level is assumed, and a flat cable cannot check it.
        sigmas[solution.problem.heights.kinds == LEVEL, ELEVATION] = math.inf
    length_m = solution.problem.cable.length_m
    return tuple(
        replace(
            arrival,
            bearing_sigma_deg=math.degrees(sigmas[source, BEARING]),
            elevation_sigma_deg=math.degrees(sigmas[source, ELEVATION]),
            inverse_range_sigma_per_m=float(sigmas[source, CURVATURE] / length_m),
        )
        for arrival, source in zip(arrivals, sources, strict=True)
    )
