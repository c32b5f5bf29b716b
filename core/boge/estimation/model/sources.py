"""The `sources` block: a row for each source, and how far ahead its sound is at each element.

A row holds the bearing in radians, the curvature (the cable's length over the range), and the
relative slowness of the sound along the array.
"""

import math
from functools import lru_cache
from itertools import product

import numpy as np

from boge.conventions import direction
from boge.estimation.model.blocks import Block
from boge.estimation.model.priors import FREE, NUISANCE, UNIFORM_ANGLE, PriorFamily
from boge.signal.steering_kernels import path_leads
from boge.typing import Floats

SOURCES = "sources"
BEARING, CURVATURE, SLOWNESS = range(3)
LEAD, BY_POSITION, BY_SOURCE = 0, slice(1, 4), slice(4, 7)
"""The columns of `source_paths`."""

# (mean, sigma, weight) of the curvature: from far off to alongside.
_CURVATURES = ((0.0, 0.0002, 0.55), (0.02, 0.02, 0.15), (0.12, 0.12, 0.2), (0.7, 0.7, 0.1))
# The same for the slowness: as stated, a waveguide's per cent or two, and a wrong setting.
_SLOWNESSES = ((0.0, 0.0001, 0.7), (-0.005, 0.012, 0.28), (0.0, 0.05, 0.02))
_DRIFT = np.array([0.01, 0.003, 1e-4])


def source_at(bearing_rad: float, curvature: float = 0.0) -> Floats:
    """The row of a source whose sound crosses the array at the stated speed."""
    return np.array([bearing_rad, curvature, 0.0])


def source_paths(offsets_m: Floats, source: Floats, length_m: float) -> Floats:
    """(elements, 7): each element's lead, its gradient in position, and in the source's row."""
    toward = direction(math.degrees(source[BEARING]))
    paths = path_leads(offsets_m, toward, source[CURVATURE] / length_m, source[SLOWNESS])
    paths[:, BY_SOURCE.start + CURVATURE] /= length_m
    return paths


@lru_cache(maxsize=64)
def source_block(count: int, slowness: tuple[float, ...] | None = None) -> Block:
    """With `slowness` given, the priors keep their numbers but all hold it fixed."""
    choices = list(product(_CURVATURES, _SLOWNESSES)) if count else []
    means, sigmas = np.zeros((2, max(len(choices), 1), count, len(_DRIFT)))
    for member, (curvature, slower) in enumerate(choices):
        means[member] = FREE, curvature[0], slower[0]
        sigmas[member] = UNIFORM_ANGLE, curvature[1], slower[1]
    if slowness is not None:
        means[..., SLOWNESS], sigmas[..., SLOWNESS] = slowness, _SLOWNESSES[0][1]
    weights = [curvature[2] * slower[2] for curvature, slower in choices] or [1.0]
    flat = len(means), means[0].size
    prior = PriorFamily(
        means.reshape(flat), sigmas.reshape(flat), np.log(weights), max(len(choices) - 2, 0)
    )
    return Block(SOURCES, prior, NUISANCE, np.tile(_DRIFT, count), columns=len(_DRIFT))
