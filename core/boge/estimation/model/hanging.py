"""The model of a cable that hangs from its references."""

from itertools import pairwise

import numpy as np

from boge.estimation.model.bending import TangentDerivatives
from boge.estimation.model.priors import PriorFamily, mode_count, smooth_modes, smoothness_family
from boge.geometry.catenary import catenary_tangents, chord_axes
from boge.typing import Floats, Integers

# Sigmas of a span's coefficients: its direction, its swing, and its sag relative to the catenary's.
_KINK, _SWING, _SAG = 0.1, 0.35, 0.4
# The same for a free end's direction and curvature, which no reference holds.
_FREE_KINK, _FREE_CURVE = 0.15, 0.1
# The sound cannot tell a free end that droops from one that rises, and a fit would pick one at
# random. So its slope is held, and this much doubt about it goes into sigma instead.
_HELD, _FREE_SLOPE = 0.005, 0.2
# A span that looks taut keeps this much slack, so that its swing and sag still have an effect.
_LEAST_SLACK = 1e-3


class HangingBending:
    """Each span is a catenary swung about its chord, plus a smooth residual.

    A link points along (1, left, up) in its span's chord axes. The catenary fixes the profile of
    `up`; a swing moves that profile into `left`. The residual has one spectrum in both slopes, so
    what the sound shows of it sideways sets how much is allowed in depth.
    """

    def __init__(
        self, lengths_m: Floats, fractions: Floats, supports: Integers, positions_m: Floats
    ) -> None:
        links = len(lengths_m)
        self._axes = np.empty((3, links, 3))
        self._sag = np.zeros(links)
        columns, left_sigmas, up_sigmas = [], [], []
        for first, last in pairwise(sorted({0, *supports.tolist(), links})):
            span = int(np.clip(np.searchsorted(supports, last), 1, len(supports) - 1))
            chord = positions_m[span] - positions_m[span - 1]
            axes = chord_axes(chord)
            self._axes[:, first:last] = axes[:, None]
            constant, profile = np.zeros((2, links))
            constant[first:last] = 1.0
            if first < supports[0] or last > supports[-1]:
                profile[first:last] = np.linspace(-1.0, 1.0, last - first)
                left_sigmas += [_FREE_KINK, _FREE_CURVE]
                up_sigmas += [_HELD, _HELD]
            else:
                local = catenary_tangents(chord, lengths_m[first:last], _LEAST_SLACK) @ axes.T
                profile[first:last] = local[:, 2] / np.maximum(local[:, 0], 0.05)
                self._sag += profile
                left_sigmas += [_KINK, _SWING]
                up_sigmas += [_KINK, _SAG]
            columns += [constant, profile]

        along = np.concatenate([[0.0], np.cumsum(lengths_m)])
        beyond = np.abs(along - np.clip(along, *along[supports[[0, -1]]]))
        self.unmodelled_m2: Floats = (_FREE_SLOPE * beyond) ** 2

        modes = mode_count(links) // 2
        self._basis = np.hstack([np.array(columns).T, smooth_modes(fractions, modes)])
        self._spans = len(columns)
        smooth = smoothness_family(modes)
        rows = len(smooth.sigmas)
        left, up = np.tile(left_sigmas, (rows, 1)), np.tile(up_sigmas, (rows, 1))
        sigmas = np.hstack([left, smooth.sigmas, up, smooth.sigmas])
        # Two amplitudes down from the planar cable's: the catenaries carry most of the shape.
        self.prior = PriorFamily(0 * sigmas, sigmas, smooth.log_weights, smooth.broad - 2)

    def tangents(self, coefficients: Floats) -> tuple[Floats, TangentDerivatives]:
        """(links, 3) unit vectors, and their derivatives."""
        half = len(coefficients) // 2
        left = (self._basis @ coefficients[:half])[:, None]
        up = (self._basis @ coefficients[half:] + self._sag)[:, None]
        shrink = 1 / np.sqrt(1 + left**2 + up**2)
        tangents = (self._axes[0] + left * self._axes[1] + up * self._axes[2]) * shrink
        return tangents, [
            ((self._axes[1] - tangents * (left * shrink)) * shrink, self._basis),
            ((self._axes[2] - tangents * (up * shrink)) * shrink, self._basis),
        ]

    def coefficients(self, tangents: Floats) -> Floats:
        """The spans' coefficients that come nearest these link directions, with no residual."""
        along, left, up = (self._axes * tangents).sum(axis=2)
        slopes = np.stack([left, up], axis=1) / np.maximum(along, 0.05)[:, None]
        slopes[:, 1] -= self._sag
        spans = self._basis[:, : self._spans]
        fitted = np.zeros((2, self._basis.shape[1]))
        fitted[:, : self._spans] = np.linalg.solve(
            spans.T @ spans + 1e-6 * np.eye(self._spans), spans.T @ slopes
        ).T
        return fitted.ravel()
