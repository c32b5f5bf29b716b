"""How high each source is likely to be: at the surface, level with the array, or anywhere.

Where the array lies below z = 0, that is taken for the surface. A source there has
sin(elevation) = headroom / range, which ties two of its parameters together.
"""

import math
from collections.abc import Container, Sequence

import numpy as np

from boge.estimation.measurements.arrivals import Observation
from boge.estimation.model.blocks import Parameters
from boge.estimation.model.cable import CENTROID, Cable
from boge.estimation.model.model import Derivatives, Prediction
from boge.estimation.model.sources import (
    ANY_ELEVATION,
    CURVATURE,
    ELEVATION,
    SOURCES,
)
from boge.typing import Floats

SURFACE, LEVEL, ANYWHERE = range(3)
ECHO_RIPPLE = 0.15
"""A wavefront that ripples more has echoes, whose curvature tells little of a source's height."""
_WEIGHTS = (0.6, 0.3, 0.1)
# Sound from above the surface, or from under a submerged array, is mostly an echo: this much rarer.
_ECHO_WEIGHT = 0.05
# Propellers, guns and pingers are a few metres down.
_DRAUGHT_M, _DRAUGHT_SIGMA_M = 3.0, 5.0
# Refraction changes a steep ray's elevation by about this share, and a level one's by this much
# within a kilometre or two. Only a free cable can tell the second from an error in its own model.
_REFRACTED_SHARE, _REFRACTED_RAD, _LEVEL_RAD = 0.02, 0.02, 1e-3
_LEVEL_SIGMAS = math.sqrt(math.tau)


def surface_rise(centroid_z_m: float, length_m: float) -> float:
    """A surface source's sin(elevation) over its curvature. 0 if the array is not submerged."""
    return max(-centroid_z_m - _DRAUGHT_M, 0.0) / length_m


def tie_sigma(cable: Cable, sine: float, curvature: float) -> float:
    """Of the sin(elevation) of a source at the surface. With no sine or curvature, a level one."""
    floor = _REFRACTED_RAD if cable.free else _LEVEL_RAD
    return math.hypot(floor, _REFRACTED_SHARE * sine, _DRAUGHT_SIGMA_M * curvature / cable.length_m)


class Heights:
    """A row for each source, under the hypothesis that is likeliest where a fit sets out."""

    def __init__(
        self,
        cable: Cable,
        parameters: Parameters,
        observations: Sequence[Observation],
        known: Container[int] = (),
    ) -> None:
        self._length_m = cable.length_m
        rise = surface_rise(float(parameters[CENTROID][2]), cable.length_m)
        clean = {
            s for each in observations if each.front.ripple < ECHO_RIPPLE for s in each.sources
        }
        # A known source's height is measured, and needs no hypothesis.
        chosen = [
            (ANYWHERE, 0.0, 0.0)
            if source in known
            else _likeliest(cable, rise, row, source in clean)
            for source, row in enumerate(parameters[SOURCES].tolist())
        ]
        self.kinds, self._weights, constants = np.reshape(chosen, (-1, 3)).T
        self.log_constant = float(constants.sum())
        self.log_odds_of_fast_sound = math.log(_ECHO_WEIGHT) if rise and clean else 0.0
        """Against a prior under which the slowness stands for a steep source off the surface."""
        self._tied = (self.kinds == SURFACE) / cable.length_m

    def residual(self, prediction: Prediction) -> Floats:
        """The sine that the hypothesis expects, less the source's."""
        sources, headroom_m = prediction.sources, self._headroom_m(prediction)
        expected = self._tied * headroom_m * sources[:, CURVATURE]
        return np.asarray((expected - np.sin(sources[:, ELEVATION])) * self._weights)

    def rows(self, prediction: Prediction, derivatives: Derivatives) -> Floats:
        """The derivatives of the source's sine, less those of the one expected."""
        sources, layout = prediction.sources, derivatives.layout
        rows = np.zeros((len(sources), layout.size))
        each = np.arange(len(sources))
        own = layout[SOURCES].start + each * sources.shape[1]
        rows[each, own + ELEVATION] = np.cos(sources[:, ELEVATION])
        rows[each, own + CURVATURE] = -self._tied * self._headroom_m(prediction)
        rows[:, layout[CENTROID].stop - 1] = self._tied * sources[:, CURVATURE]
        return np.asarray(rows * self._weights[:, None])

    def _headroom_m(self, prediction: Prediction) -> float:
        return -float(prediction.parameters[CENTROID][2]) - _DRAUGHT_M


def _likeliest(
    cable: Cable, rise: float, source: list[float], clean: bool
) -> tuple[int, float, float]:
    """A hypothesis, its row's weight, and its log density against the block's own broad prior."""
    sine, at_surface = math.sin(source[ELEVATION]), rise * source[CURVATURE]
    surface_sigma = tie_sigma(cable, sine, source[CURVATURE])
    echo = rise and not -3 * surface_sigma < sine < at_surface + 3 * surface_sigma
    anywhere = math.log(_WEIGHTS[ANYWHERE] * (_ECHO_WEIGHT if echo else 1.0))
    options = [(anywhere, ANYWHERE, 0.0, anywhere)]
    ties = [(LEVEL, 0.0, tie_sigma(cable, 0.0, 0.0))]
    for kind, expected, sigma in [*ties, (SURFACE, at_surface, surface_sigma)] if rise else ties:
        constant = math.log(_WEIGHTS[kind] * ANY_ELEVATION / sigma)
        if kind == LEVEL and cable.free:
            # Of the depths that a submerged source may have, few are level with it from nearby.
            constant -= math.log(math.hypot(1.0, at_surface / (_LEVEL_SIGMAS * sigma)))
        options.append((constant - ((sine - expected) / sigma) ** 2 / 2, kind, 1 / sigma, constant))
    density, kind, weight, constant = max(options)
    # Echoes, and errors in a hanging cable's sag, both pass for a slight elevation.
    doubtful = cable.hanging or not (clean or cable.free)
    if kind == SURFACE and doubtful and abs(sine) < _LEVEL_RAD:
        density, kind, weight, constant = options[1]
    # Where both ties hold, as they do far off, the source has the probability of both.
    if kind != ANYWHERE:
        constant += math.log(sum(math.exp(each[0] - density) for each in options[1:]))
    return kind, weight, constant - math.log(sum(_WEIGHTS[0 if rise else 1 :]))
