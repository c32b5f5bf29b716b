"""Models of which way each link points, for a cable that lies in a plane."""

from typing import Protocol, TypeAlias

import numpy as np

from boge.estimation.model.priors import (
    FREE,
    UNIFORM_ANGLE,
    PriorFamily,
    mode_count,
    product_family,
    single_prior,
    smooth_modes,
    smoothness_family,
)
from boge.typing import Floats

TangentDerivatives: TypeAlias = list[tuple[Floats, Floats]]
"""Pairs (directions, basis), in the order of the coefficients: coefficient j of a pair moves the
tangent of link i by basis[i, j] * directions[i]."""

_TURN_RAD = 1.0
_TILT_RAD = 0.05
_SINUSOID_RAD = 0.2
_CYCLES, _CYCLES_SIGMA = 1.5, 0.9
_ARC = single_prior(np.array([FREE, 0.0]), np.array([UNIFORM_ANGLE, _TURN_RAD]))
_TILT = single_prior(np.zeros(2), np.full(2, _TILT_RAD))


class Bending(Protocol):
    """Link directions as a function of coefficients."""

    prior: PriorFamily

    def tangents(self, coefficients: Floats) -> tuple[Floats, TangentDerivatives]:
        """(links, 3) unit vectors, and their derivatives."""

    def coefficients(self, tangents: Floats) -> Floats:
        """Coefficients that come near these link directions."""


class PlanarBending:
    """A link's angle in the plane is a sum of basis functions along the cable.

    A plane that is not level has two more coefficients, for the error in its tilt.
    """

    def __init__(self, axes: Floats, basis: Floats, prior: PriorFamily) -> None:
        self.axes = axes
        self.basis = basis
        self._tilts = 0 if axes[2, 2] == 1.0 else 2
        self.prior = self.basis_prior = prior
        if self._tilts:
            self.prior = product_family(prior, _TILT)
        self._fitter: Floats | None = None

    def angles(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Each link's angle, and its derivatives in the coefficients."""
        return self.basis @ coefficients, self.basis

    def angles_of(self, tangents: Floats) -> Floats:
        """The angles in the plane of these link directions, without jumps of a whole turn."""
        flat = tangents @ self.axes[:2].T
        return np.unwrap(np.arctan2(flat[:, 1], flat[:, 0]))

    def tangents(self, coefficients: Floats) -> tuple[Floats, TangentDerivatives]:
        """(links, 3) unit vectors, and their derivatives."""
        in_plane = len(coefficients) - self._tilts
        angles, basis = self.angles(coefficients[:in_plane])
        flat = np.exp(1j * angles)[:, None].view(float)
        axes = self.axes[:2]
        if self._tilts:
            axes = axes + np.outer(coefficients[in_plane:], self.axes[2])
        derivatives = [(flat @ np.array([axes[1], -axes[0]]), basis)]
        if self._tilts:
            derivatives.append((np.tile(self.axes[2], (len(flat), 1)), flat))
        return flat @ axes, derivatives

    def coefficients(self, tangents: Floats) -> Floats:
        """Coefficients that come near these link directions."""
        return np.concatenate([self._fit(self.angles_of(tangents)), np.zeros(self._tilts)])

    def _fit(self, angles: Floats) -> Floats:
        if self._fitter is None:
            sigmas = self.prior.sigmas[self.prior.broad, : self.basis.shape[1]]
            scaled = self.basis * sigmas
            normal = scaled.T @ scaled + 0.05**2 * np.eye(len(sigmas))
            self._fitter = sigmas[:, None] * np.linalg.solve(normal, scaled.T)
        coefficients = self._fitter @ (angles - angles.mean())
        coefficients[0] += angles.mean()
        return np.asarray(coefficients)


def smooth_bending(axes: Floats, fractions: Floats) -> PlanarBending:
    """Any shape: an arc plus a Gaussian process."""
    modes = mode_count(len(fractions))
    basis = np.hstack([_arc_basis(fractions), smooth_modes(fractions, modes)])
    return PlanarBending(axes, basis, product_family(_ARC, smoothness_family(modes)))


def arc_bending(axes: Floats, fractions: Floats) -> PlanarBending:
    """A circular arc, or a straight line."""
    return PlanarBending(axes, _arc_basis(fractions), _ARC)


class SinusoidBending(PlanarBending):
    """The paper's arc plus one sinusoid: (rotation, turn, sine, cosine, cycles)."""

    def __init__(self, axes: Floats, fractions: Floats) -> None:
        prior = single_prior(
            np.array([FREE, 0.0, 0.0, 0.0, _CYCLES]),
            np.array([UNIFORM_ANGLE, _TURN_RAD, _SINUSOID_RAD, _SINUSOID_RAD, _CYCLES_SIGMA]),
        )
        super().__init__(axes, _arc_basis(fractions), prior)
        self._phases = 2 * np.pi * (fractions - 0.5)

    def angles(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Each link's angle, and its derivatives in the coefficients."""
        basis = np.empty((len(self._phases), 5))
        basis[:, :2] = self.basis
        basis[:, 2] = sine = np.sin(coefficients[4] * self._phases)
        basis[:, 3] = cosine = np.cos(coefficients[4] * self._phases)
        basis[:, 4] = self._phases * (coefficients[2] * cosine - coefficients[3] * sine)
        return basis[:, :4] @ coefficients[:4], basis

    def _fit(self, angles: Floats) -> Floats:
        cycles = np.arange(0.3, 4.0, 0.05)
        phases = np.outer(cycles, self._phases)
        bases = np.empty((*phases.shape, 4))
        bases[..., :2], bases[..., 2], bases[..., 3] = self.basis, np.sin(phases), np.cos(phases)
        normal = bases.transpose(0, 2, 1) @ bases + np.diag([0.0, 0.0, 1e-4, 1e-4])
        projected = angles @ bases
        fitted = np.linalg.solve(normal, projected[..., None])[..., 0]
        best = np.argmax((fitted * projected).sum(axis=1))
        return np.append(fitted[best], cycles[best])


def _arc_basis(fractions: Floats) -> Floats:
    return np.stack([np.ones_like(fractions), fractions - 0.5], axis=1)
