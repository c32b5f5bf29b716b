"""The surface and the bottom, by the method of images."""

import math
from dataclasses import dataclass

import numpy as np

from boge.errors import InputError
from boge.typing import Complexes, Floats

# A loss of this many decibels in a wavelength is an imaginary part equal to the wavenumber.
_DB_PER_UNIT_LOSS = math.tau * 20 / math.log(10)


@dataclass(frozen=True)
class Bottom:
    """A level fluid half-space. The defaults are fine sand."""

    depth_m: float
    speed_mps: float = 1650.0
    density_ratio: float = 1.9
    loss_db_per_wavelength: float = 0.8
    bounces: int = 6
    """Paths that meet the bottom more often are left out."""

    def reflection(self, sine: Floats, water_speed_mps: float) -> Complexes:
        """Rayleigh's coefficient at these sines of the grazing angle, for waves exp(+iωt)."""
        loss = self.loss_db_per_wavelength / _DB_PER_UNIT_LOSS
        index = water_speed_mps / self.speed_mps * complex(1.0, loss)
        below = np.sqrt(index**2 - 1 + sine**2).conj()
        above = self.density_ratio * sine
        return np.asarray((above - below) / (above + below))


class Images:
    """The paths under a flat pressure-release surface at z = 0. The direct one is the first.

    Each path is unfolded into a straight line from the source to an image of the element.
    """

    def __init__(self, bottom: Bottom | None, water_speed_mps: float) -> None:
        self._bottom, self._water_speed_mps = bottom, water_speed_mps
        most = bottom.bounces if bottom else 0
        cells = np.repeat(sorted(range(-most, most + 1), key=abs), 2)[:, None]
        mirrored = np.arange(len(cells))[:, None] % 2
        self._signs = 1 - 2 * mirrored
        self._offsets_m = 2 * cells * (bottom.depth_m if bottom else 0.0)
        self._bottom_bounces = np.abs(cells)
        self._surface_bounces = np.abs(cells + mirrored)

    def of(self, positions_m: Floats) -> Floats:
        """The (paths, elements, 3) images of the elements."""
        self._check_in_water(positions_m, "an element")
        images = np.tile(positions_m, (len(self._signs), 1, 1))
        images[..., 2] = self._signs * positions_m[:, 2] + self._offsets_m
        return images

    def source_heights_m(self, source_z_m: Floats) -> Floats:
        """(paths, 1): z of the source's image, were each path unfolded from the element's end."""
        return np.asarray(self._signs * (source_z_m - self._offsets_m))

    def reflections(self, images_m: Floats, source_m: Floats) -> Complexes:
        """The (paths, elements) products of the reflection coefficients along each path."""
        self._check_in_water(source_m, "a source")
        rays = images_m - source_m
        product = np.ones(rays.shape[:2], complex) * (-1.0) ** self._surface_bounces
        if self._bottom:
            sine = np.abs(rays[..., 2]) / np.linalg.norm(rays, axis=-1)
            product *= self._bottom.reflection(sine, self._water_speed_mps) ** self._bottom_bounces
        return np.asarray(product)

    def _check_in_water(self, points_m: Floats, what: str) -> None:
        if points_m[..., 2].max() > 0:
            raise InputError(f"{what} is above the surface, which is at z = 0")
        if self._bottom and points_m[..., 2].min() < -self._bottom.depth_m:
            raise InputError(
                f"{what} is below the bottom, which is {self._bottom.depth_m:g} m down"
            )
