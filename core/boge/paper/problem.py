"""A calibration reduced to the paper's setting: a cable in a plane and one plane wave."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from boge.array import Array, link_tolerances, reference_table
from boge.conventions import direction, wavenumber
from boge.errors import InputError
from boge.geometry.nominal import nominal_shape
from boge.geometry.plane import EXACT_M, Plane, reference_plane
from boge.signal.separation import constant_modulus
from boge.signal.steering_kernels import lead_m
from boge.typing import Complexes, Floats, Integers, Mask, Sector


@dataclass(frozen=True, eq=False, kw_only=True)
class PlaneProblem:
    """A cable, or a stretch of one, and the wave that it hears."""

    lengths_m: Floats
    tolerances: Floats
    references: Integers
    reference_points_m: Complexes
    reference_sigma_m: Floats
    wave: Complexes
    """(elements,): the signal eigenvector, of unit norm, and zero where an element is unusable."""
    wavenumber: float
    plane: Plane
    sector_deg: Sector | None
    phase_variance: float = 0.0
    """The noise in the wave's phases, where its moduli do not show it."""

    @cached_property
    def usable(self) -> Mask:
        """Which elements hear the wave."""
        return np.asarray(self.wave != 0)

    @cached_property
    def along_m(self) -> Floats:
        """Each element's distance along the cable."""
        return np.concatenate([[0.0], np.cumsum(self.lengths_m)])

    def towards(self, bearing_deg: Floats | float) -> Complexes:
        """The part of a bearing's unit vector that lies in the plane: shorter than 1 if tilted."""
        return np.asarray(direction(bearing_deg) @ (self.plane.axes[0] + 1j * self.plane.axes[1]))

    def focused(self, points_m: Complexes, towards: complex, range_m: float) -> "PlaneProblem":
        """With the curvature taken out of the wave that this shape hears from a near source."""
        if math.isinf(range_m):
            return self
        offsets_m, scale = points_m - points_m.mean(), abs(towards)
        ahead_m = (offsets_m * towards.conjugate()).real / scale
        bulge_m = lead_m(ahead_m, np.abs(offsets_m) ** 2, 1 / range_m) - ahead_m
        return replace(self, wave=self.wave * np.exp(-1j * self.wavenumber * scale * bulge_m))

    def without_reference(self, element: int) -> "PlaneProblem":
        """As if this element had not been surveyed."""
        kept = self.references != element
        return replace(
            self,
            references=self.references[kept],
            reference_points_m=self.reference_points_m[kept],
            reference_sigma_m=self.reference_sigma_m[kept],
        )

    def window(self, elements: slice) -> "PlaneProblem":
        """The sub-array of these elements, with the references that fall in it."""
        links = slice(elements.start, elements.stop - 1)
        inside = (self.references >= elements.start) & (self.references < elements.stop)
        return replace(
            self,
            lengths_m=self.lengths_m[links],
            tolerances=self.tolerances[links],
            references=self.references[inside] - elements.start,
            reference_points_m=self.reference_points_m[inside],
            reference_sigma_m=self.reference_sigma_m[inside],
            wave=self.wave[elements] / np.linalg.norm(self.wave[elements]),
        )


def flat_problem(
    array: Array, signal: Complexes, frequency_hz: float, usable: Mask, sector_deg: Sector | None
) -> PlaneProblem:
    """The problem in the references' plane or, for a hanging cable, as seen from above."""
    if len(array.references) < 3:
        raise InputError(
            f'method "paper" needs three or more references; got {len(array.references)}. '
            'Add one, or use method "joint"'
        )
    elements, positions, sigma = reference_table(array.references)
    lengths = np.array(array.link_lengths_m)
    if array.shape == "hanging":
        plane = Plane(positions.mean(axis=0), np.eye(3))
        drop = np.diff(at_rest_m(array)[:, 2])
        lengths = np.sqrt(np.maximum(lengths**2 - drop**2, (0.05 * lengths) ** 2))
    else:
        plane = reference_plane(array.references)
    return PlaneProblem(
        lengths_m=lengths,
        tolerances=link_tolerances(array),
        references=elements,
        reference_points_m=plane.flatten(positions) @ np.array([1, 1j]),
        reference_sigma_m=np.maximum(sigma, EXACT_M),
        wave=strongest_wave(signal * usable[:, None]),
        wavenumber=wavenumber(frequency_hz, array.sound_speed_mps),
        plane=plane,
        sector_deg=sector_deg,
    )


@lru_cache(maxsize=4)
def at_rest_m(array: Array) -> Floats:
    """The nominal shape, whose catenaries are slow to solve. It is shared: do not write to it."""
    return nominal_shape(array)[0]


def lifted(array: Array, problem: PlaneProblem, points_m: Complexes) -> Floats:
    """(..., elements) points of the problem's plane as (..., elements, 3) positions."""
    positions = problem.plane.lift(np.stack([points_m.real, points_m.imag], axis=-1))
    if array.shape == "hanging":
        positions[..., 2] = at_rest_m(array)[:, 2]
    return positions


def strongest_wave(signal: Complexes) -> Complexes:
    """One source's wave out of (elements, r) signal eigenvectors, the strongest first."""
    vectors = np.asarray(signal, dtype=np.complex128)
    first = np.eye(vectors.shape[1], dtype=complex)[0]
    wave = vectors @ (constant_modulus(vectors, first) if len(first) > 1 else first)
    return np.asarray(wave / max(float(np.linalg.norm(wave)), 1e-30))
