"""The `sources` block: a row for each source, and how far ahead its sound is at each element.

A row holds the bearing in radians, the curvature (the cable's length over the slant range), the
relative slowness of the sound along the array, and the elevation in radians.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import log_ndtr

from boge.conventions import direction
from boge.estimation.model.blocks import Block, Members
from boge.estimation.model.priors import FREE, NUISANCE, UNIFORM_ANGLE, PriorFamily
from boge.signal.steering_kernels import path_leads
from boge.typing import Floats, Integers, Mask

SOURCES = "sources"
BEARING, CURVATURE, SLOWNESS, ELEVATION = range(4)
LEAD, BY_POSITION, BY_SOURCE = 0, slice(1, 4), slice(4, 8)
"""The columns of `source_paths`."""

# (mean, sigma, weight) of the curvature: from far off to alongside.
_CURVATURES = ((0.0, 0.0002, 0.3), (0.02, 0.02, 0.4), (0.12, 0.12, 0.2), (0.7, 0.7, 0.1))
# The same for the slowness: as stated, a waveguide's per cent or two, and a wrong setting.
# Last, a source out of the array's plane, whose slowness is the cosine of its elevation, less 1.
_SLOWNESSES = ((0.0, 0.0001, 0.65), (-0.005, 0.012, 0.28), (0.0, 0.05, 0.02), (-0.12, 0.15, 0.05))
_WAVEGUIDE, _ELEVATED = 1, 3
ODD_SLOWNESS = 0.03
"""A phase speed further than this from the stated one is more than a waveguide explains."""
ELEVATED_SLOWNESS = -0.06
"""Below this, which is 20° out of the plane, elevation is likelier than a wrong setting."""
TRIED_SLOWNESSES = (-0.08, -0.16, -0.26, -0.38)
"""Where searches look for a source out of the plane: 23° to 52° from it."""
SLIGHT_ELEVATION = 0.1
"""In radians. A flat cable hears a lower source much as it hears a level one."""
SAME_COSINE = 0.07
"""Elevations whose cosines differ by more, as 0° and 22° do, are rival explanations."""
ANY_ELEVATION = 2 / math.sqrt(math.tau)
"""The sigma of the Gaussian whose peak density is that of a direction drawn at random."""
# Two sources' slownesses can differ by this much in a waveguide.
_WAVEGUIDE_SPREAD = 1.5 * ODD_SLOWNESS
# Fifteen knots.
_SOURCE_SPEED_MPS = 7.7
_DRIFT = np.array([0.01, 0.003, 1e-4, 0.01])


def source_at(
    bearing_rad: float, curvature: float = 0.0, slowness: float = 0.0, elevation_rad: float = 0.0
) -> Floats:
    """The row of a source. By default it is far and level, and its sound has the stated speed."""
    return np.array([bearing_rad, curvature, slowness, elevation_rad])


def source_direction(source: Floats) -> Floats:
    """The unit vector from the centroid to a source."""
    toward = math.cos(source[ELEVATION]) * direction(math.degrees(source[BEARING]))
    toward[2] = math.sin(source[ELEVATION])
    return toward


def turned_to(source: Floats, toward: Floats) -> Floats:
    """The source at the same range, in the direction of a vector."""
    x, y, z = toward
    bearing_rad, elevation_rad = math.atan2(x, y), math.atan2(z, math.hypot(x, y))
    return source_at(bearing_rad, source[CURVATURE], source[SLOWNESS], elevation_rad)


def source_paths(offsets_m: Floats, source: Floats, length_m: float) -> Floats:
    """(elements, 8): each element's lead, its gradient in position, and in the source's row."""
    bearing, curvature, slowness, elevation = source.tolist()
    paths = path_leads(offsets_m, bearing, curvature / length_m, slowness, elevation)
    paths[:, BY_SOURCE.start + CURVATURE] /= length_m
    return paths


def passing_drift(sources: Floats, length_m: float) -> Floats:
    """How much further each row may change in a second, for the source being near."""
    rates = _SOURCE_SPEED_MPS * np.abs(sources[:, CURVATURE]) / length_m
    drift = np.zeros_like(sources)
    drift[:, BEARING] = drift[:, ELEVATION] = rates
    drift[:, CURVATURE] = rates * np.abs(sources[:, CURVATURE])
    return drift


def new_slowness(source: Floats, others: Sequence[float]) -> float:
    """For a source just located: its own if it is out of the plane, and else the medium's."""
    if source[SLOWNESS] < ELEVATED_SLOWNESS:
        return float(source[SLOWNESS])
    return next((each for each in others if each >= ELEVATED_SLOWNESS), 0.0)


def log_possible_slowness(slowness: Floats, clean: list[int], members: Integers | int) -> Floats:
    """The log probability that real sources have these slownesses (..., sources), under a prior.

    The `clean` ones have no echoes, which can fit at any speed.
    """
    # Elevation only ever makes a wavefront faster.
    faster = np.minimum(log_ndtr(-slowness / ODD_SLOWNESS) + math.log(2), 0.0).sum(-1)
    # A wrong setting is wrong for every source alike.
    spread = np.ptp(slowness[..., clean], axis=-1) if clean else 0.0
    unlike = np.maximum(spread - _WAVEGUIDE_SPREAD, 0.0) / ODD_SLOWNESS
    return np.asarray(np.where(is_elevated(members), faster, -(unlike**2) / 2))


def elevated(members: Members) -> tuple[Members, float]:
    """Broad priors that let each source leave the plane, and their log odds against `members`."""
    # The sources are the last block of their group, so their member varies fastest.
    member = members[NUISANCE] + _ELEVATED - _WAVEGUIDE
    return {**members, NUISANCE: member}, math.log(_SLOWNESSES[_ELEVATED][2])


def is_elevated(members: Integers | int) -> Mask:
    """Whether these members of the sources' group let them leave the array's plane."""
    return np.asarray(members % len(_SLOWNESSES) == _ELEVATED)


@lru_cache(maxsize=64)
def source_block(
    count: int, slowness: tuple[float, ...] | None = None, level: tuple[int, ...] = ()
) -> Block:
    """With `slowness` given, the priors keep their numbers but all hold it fixed."""
    choices = list(product(_CURVATURES, _SLOWNESSES)) if count else []
    means, sigmas = np.zeros((2, max(len(choices), 1), count, len(_DRIFT)))
    for member, (curvature, slower) in enumerate(choices):
        means[member] = FREE, curvature[0], slower[0], FREE
        sigmas[member] = UNIFORM_ANGLE, curvature[1], slower[1], ANY_ELEVATION
        if slower is _SLOWNESSES[_ELEVATED]:
            means[member, level, SLOWNESS], sigmas[member, level, SLOWNESS] = _SLOWNESSES[0][:2]
    if slowness is not None:
        means[..., SLOWNESS], sigmas[..., SLOWNESS] = slowness, _SLOWNESSES[0][1]
    weights = [curvature[2] * slower[2] for curvature, slower in choices] or [1.0]
    flat = len(means), means[0].size
    broad = len(choices) - len(_SLOWNESSES) + _WAVEGUIDE if choices else 0
    prior = PriorFamily(means.reshape(flat), sigmas.reshape(flat), np.log(weights), broad)
    return Block(SOURCES, prior, NUISANCE, np.tile(_DRIFT, count), columns=len(_DRIFT))
