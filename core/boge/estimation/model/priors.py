"""Families of Gaussian priors. The evidence chooses within each, and averages over it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from boge.typing import Floats, Integers

# Modes are cosines on a span this much longer than the cable, so that its ends may curve freely.
_MARGIN = 0.15
_AMPLITUDES_RAD = (0.0003, 0.002, 0.008, 0.025, 0.07, 0.18, 0.45)
_CUTOFF_RATIO = 1.7
_MATERN_ORDERS = (0.5, 2.0)

SHAPE, NUISANCE = "shape", "nuisance"
"""The groups of blocks: how smooth the cable is; and its stretch with the sources' ranges."""
FREE = math.nan
"""The prior mean of a parameter that has no preferred value."""
UNIFORM_ANGLE = math.sqrt(math.tau)
"""The sigma of the Gaussian whose peak density is that of a uniform angle."""


@dataclass(frozen=True, eq=False)
class Prior:
    """An independent Gaussian on every parameter."""

    means: Floats
    sigmas: Floats

    def cost(self, vector: Floats) -> float:
        """Minus twice the log density, up to a constant."""
        standardised = (vector - self.means) / self.sigmas
        return float(standardised @ standardised)


@dataclass(frozen=True, eq=False)
class PriorFamily:
    """Alternative independent Gaussian priors over one block of parameters, a row for each."""

    means: Floats
    sigmas: Floats
    log_weights: Floats
    broad: int = 0
    """The row to use before the evidence has spoken."""


def single_prior(means: Floats, sigmas: Floats) -> PriorFamily:
    """A family of one."""
    return PriorFamily(means[None], sigmas[None], np.zeros(1))


def mode_count(links: int) -> int:
    """Enough modes for any shape of a short cable; a long one gets fewer for each link."""
    return int(min(np.ceil(links * (1 + 2 * _MARGIN)), 56 + links // 8, 200))


def smooth_modes(fractions: Floats, count: int) -> Floats:
    """(links, count) cosines of rising frequency, at the links' fractions of the cable."""
    stretched = (fractions + _MARGIN) / (1 + 2 * _MARGIN)
    return np.asarray(np.sqrt(2) * np.cos(np.pi * np.outer(stretched, np.arange(1, count + 1))))


@lru_cache(maxsize=16)
def smoothness_family(count: int) -> PriorFamily:
    """Spectra for `smooth_modes`: Matérn and squared-exponential, by length scale and amplitude."""
    modes = np.arange(1, count + 1)
    cutoffs = 2.0 * _CUTOFF_RATIO ** np.arange(1 + np.log(count / 3.5) // np.log(_CUTOFF_RATIO))
    cutoffs = cutoffs if len(cutoffs) else np.array([2.0])
    spectra = [
        (1 + (modes / cutoff) ** 2 / (2 * order)) ** -(order + 0.5)
        for order in _MATERN_ORDERS
        for cutoff in cutoffs[: 1 if order < 1 else None]
    ]
    broad_spectrum = min(len(spectra) - 1, 1 + len(cutoffs) // 2)
    spectra += [np.exp(-0.5 * np.minimum(modes / cutoff, 8.0) ** 2) for cutoff in cutoffs]
    sigmas = np.array(
        [
            amplitude * np.sqrt(spectrum / spectrum.sum())
            for spectrum, amplitude in product(spectra, _AMPLITUDES_RAD)
        ]
    )
    return PriorFamily(
        np.zeros_like(sigmas),
        sigmas,
        np.full(len(sigmas), -np.log(len(sigmas))),
        broad=(broad_spectrum + 1) * len(_AMPLITUDES_RAD) - 2,
    )


def nearby_members(family: PriorFamily, member: int, generator: np.random.Generator) -> Integers:
    """A smoothness prior, its neighbours in amplitude and length scale, and two more at random."""
    row = len(_AMPLITUDES_RAD)
    members = member + np.array([0, -1, 1, -row, row, 1 - row, row - 1])
    drawn = generator.integers(len(family.sigmas), size=2)
    return np.unique(np.clip([*members, *drawn], 0, len(family.sigmas) - 1))


@lru_cache(maxsize=64)
def product_family(*families: PriorFamily) -> PriorFamily:
    """Over the families' parameters end to end: every way to take one member of each."""
    shape = [len(family.sigmas) for family in families]
    chosen = list(zip(families, np.indices(shape).reshape(len(shape), -1), strict=True))
    return PriorFamily(
        np.hstack([family.means[rows] for family, rows in chosen]),
        np.hstack([family.sigmas[rows] for family, rows in chosen]),
        np.sum([family.log_weights[rows] for family, rows in chosen], axis=0),
        int(np.ravel_multi_index([family.broad for family in families], shape)),
    )
