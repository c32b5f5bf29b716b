"""The `medium` block: smooth errors that the water adds to each source's path along the cable.

Sources on nearly one bearing would otherwise show a shape in their differences that is not there.
The block is in a model only where the evidence leaves room for it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from boge.estimation.model.blocks import Block
from boge.estimation.model.cable import Cable
from boge.estimation.model.priors import PriorFamily
from boge.typing import Floats

MEDIUM = "medium"
"""The block, and its group."""

_MODES = 6
# Turbulence and internal waves give path errors whose spectrum falls as the cube of the wavenumber.
_SPECTRUM = (np.arange(1, _MODES + 1) / 2) ** -1.5
# The second mode's phase: from about what one look can show, to where a beam begins to break up.
_LEVELS_RAD = (0.08, 0.3)
# Prior odds of such water, against calm.
_ODDS = 0.3
# The errors are new after a few seconds: the share of the lower level that they drift in one.
_DRIFT = 1.0


@dataclass(frozen=True)
class Medium:
    """Water that is not uniform. The coefficients are phases at this wavenumber."""

    wavenumber: float

    def block(self, sources: int) -> Block:
        """A row of coefficients for each source."""
        sigmas = np.outer(_LEVELS_RAD, np.tile(_SPECTRUM, sources))
        weights = np.full(len(sigmas), math.log(_ODDS / len(sigmas)))
        prior = PriorFamily(0 * sigmas, sigmas, weights, broad=len(sigmas) - 1)
        return Block(MEDIUM, prior, MEDIUM, _DRIFT * sigmas[0], columns=_MODES)

    def modes_m(self, cable: Cable) -> Floats:
        """(elements, modes): the lead that each coefficient adds."""
        return _cosines(cable) / self.wavenumber


@lru_cache(maxsize=8)
def _cosines(cable: Cable) -> Floats:
    fractions = np.concatenate([[0.0], np.cumsum(cable.lengths_m)]) / cable.length_m
    return np.asarray(math.sqrt(2) * np.cos(np.pi * np.outer(fractions, np.arange(1, _MODES + 1))))
