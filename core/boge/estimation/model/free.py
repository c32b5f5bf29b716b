"""The model of a cable that may take any curve in space."""

import math

import numpy as np

from boge.estimation.model.bending import TangentDerivatives
from boge.estimation.model.priors import (
    FREE,
    UNIFORM_ANGLE,
    PriorFamily,
    mode_count,
    smooth_modes,
    smoothness_family,
)
from boge.geometry.catenary import chord_axes
from boge.typing import Floats

# A cable whose references rise more steeply than this is described about their line.
_STEEP_RAD = math.radians(30.0)
# Sigmas of the whole cable's turn in azimuth, of its slope, and of that slope's change.
_TURN_RAD, _SLOPE_RAD, _SAG_RAD = 1.0, 0.3, 0.4
# A bottom's relief owes nothing to the way that the cable was laid. However straight the cable is
# from above, its slope may wander by 5° rms over about this many modes.
_RELIEF_RAD, _RELIEF_MODES = 0.09, 4.0
# Each angle has this many modes, or half as many as a planar cable's if that is more.
_MODES = 32
_FITTED_RAD = 0.05


class FreeBending:
    """A link has an azimuth and a slope in fixed axes. Each is an arc plus a Gaussian process.

    Both have one spectrum, so the bends that the sound shows set how much it may have missed.
    """

    def __init__(self, fractions: Floats, chord_m: Floats, length_m: float) -> None:
        rise_m, span_m = abs(chord_m[2]), float(np.linalg.norm(chord_m))
        self.steep = bool(rise_m > math.sin(_STEEP_RAD) * max(span_m, length_m / 2))
        self.axes = chord_axes(chord_m) if self.steep else np.eye(3)
        most = mode_count(len(fractions))
        modes = min(most, max(_MODES, most // 2))
        arc = [np.ones_like(fractions), fractions - 0.5]
        self._basis = np.column_stack([*arc, smooth_modes(fractions, modes)])

        smooth = smoothness_family(modes)
        relief = (1 + (np.arange(1, modes + 1) / _RELIEF_MODES) ** 2 / 4) ** -2.5
        relief *= (not self.steep) * _RELIEF_RAD**2 / relief.sum()
        rows = np.ones((len(smooth.sigmas), 1))
        azimuth = [rows * [UNIFORM_ANGLE, _SAG_RAD if self.steep else _TURN_RAD], smooth.sigmas]
        slope = [rows * [_SLOPE_RAD, _SAG_RAD], np.sqrt(smooth.sigmas**2 + relief)]
        sigmas = np.hstack([*azimuth, *slope])
        means = np.zeros_like(sigmas)
        means[:, 0] = FREE
        self.prior = PriorFamily(means, sigmas, smooth.log_weights, smooth.broad)

        broad = sigmas[smooth.broad, : self._basis.shape[1]]
        scaled = self._basis * broad
        normal = scaled.T @ scaled + _FITTED_RAD**2 * np.eye(len(broad))
        self._fitter = broad[:, None] * np.linalg.solve(normal, scaled.T)

    def tangents(self, coefficients: Floats) -> tuple[Floats, TangentDerivatives]:
        """(links, 3) unit vectors, and their derivatives."""
        azimuths, slopes = (coefficients.reshape(2, -1) @ self._basis.T)[:, :, None]
        first, second, up = self.axes
        ahead = np.cos(azimuths) * first + np.sin(azimuths) * second
        left = np.cos(azimuths) * second - np.sin(azimuths) * first
        cosines, sines = np.cos(slopes), np.sin(slopes)
        return cosines * ahead + sines * up, [
            (cosines * left, self._basis),
            (cosines * up - sines * ahead, self._basis),
        ]

    def coefficients(self, tangents: Floats) -> Floats:
        """Coefficients that come near these link directions."""
        x, y, z = self.axes @ tangents.T
        angles = np.array([np.unwrap(np.arctan2(y, x)), np.arctan2(z, np.hypot(x, y))])
        means = angles.mean(axis=1)
        fitted = (angles - means[:, None]) @ self._fitter.T
        fitted[:, 0] += means
        return np.asarray(fitted.ravel())
